import type { WriteOperation } from "../../write.js";
import { ensureSameDocument, ensureSameNames } from "../compare.js";
import { ensure, ensureFails, needs, type Rule } from "../rule.js";

const batches: Rule = {
  name: "batches",
  summary: "operations apply in order, and stop at the first that fails",
  async check({ source, scratch: openScratch }) {
    const scratch = openScratch();
    const [kept, passing, late] = [scratch.fresh(), scratch.fresh(), scratch.fresh()];

    await scratch.writeAll([
      scratch.creating(kept, "first"),
      scratch.creating(passing, "passing"),
      scratch.patching(kept, "second"),
      { op: "remove", path: passing },
    ]);
    await scratch.ensureText(kept, "second", "After a batch that created and patched it");
    await source.ensureAbsent(passing, "one batch created and removed it");

    const failing = scratch.writeAll([scratch.creating(kept, "clash"), scratch.creating(late, "late")]);
    await ensureFails(failing, "already-exists", "A batch that starts with a taken name");
    await source.ensureAbsent(late, "its create came after an operation that failed");
  },
};

const atomicity: Rule = {
  name: "atomicity",
  summary: "a batch that is said to be atomic leaves no trace when it fails",
  async check({ source, scratch: openScratch }) {
    const scratch = openScratch();
    const { isAtomic } = source.connector;
    needs(isAtomic, "The connector has no isAtomic.");

    const [removed, patched, taken] = [
      await scratch.add("a"),
      await scratch.add("b"),
      await scratch.add("c"),
    ];
    const order = await source.names(scratch.path);
    const before = [await source.get(removed), await source.get(patched)];

    const steps: WriteOperation[] = [
      scratch.creating(scratch.fresh(), "never"),
      scratch.patching(patched, "never"),
      { op: "remove", path: removed },
    ];
    const batch = [...steps, scratch.creating(taken, "clash")];
    needs(
      await source.call("isAtomic", () => isAtomic(batch)),
      "The source says that batches are not atomic.",
    );

    await ensureFails(scratch.writeAll(batch), "already-exists", "A batch that ends with a taken name");
    ensureSameNames(await source.names(scratch.path), order, "After a failed atomic batch");
    for (const [i, path] of [removed, patched].entries()) {
      ensureSameDocument(before[i], await source.get(path), `${path} before and after a failed atomic batch`);
    }
    await scratch.ensureText(patched, "b", "After a failed atomic batch");

    const id = before[0]?.id;
    ensure(
      id === undefined || (await source.locate(id)),
      `After a failed atomic batch, the id of ${removed} is lost.`,
    );
  },
};

export const BATCH_RULES = [batches, atomicity];
