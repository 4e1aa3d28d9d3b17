import { hasKind } from "../../../../model/error.js";
import type { Path } from "../../../../model/path.js";
import { ensureSameNames } from "../compare.js";
import { accepts, ensure, ensureFails, needs, type Rule } from "../rule.js";
import type { Source } from "../source.js";

async function ensureIdFollows(source: Source, id: string | undefined, to: Path): Promise<void> {
  if (id === undefined) return;

  ensure((await source.existing(to)).id === id, `The id of ${to} changed when it moved.`);
  const located = await source.locate(id);
  ensure(located?.equals(to), `The id of the node now at ${to} leads to ${located ?? "nothing"}.`);
}

const move: Rule = {
  name: "move",
  summary: "a moved node keeps its content and id, and replaces nothing",
  async check({ source, scratch: openScratch }) {
    const scratch = openScratch();
    const [from, other, to] = [await scratch.add("mover"), await scratch.add("other"), scratch.fresh()];
    const { id } = await source.existing(from);

    const result = await scratch.write({ op: "move", path: from, to });
    ensure(result.path.equals(to), `The move to ${to} says that it ended at ${result.path}.`);
    await source.ensureAbsent(from, "it was moved");
    await scratch.ensureText(to, "mover", "After a move");
    await ensureIdFollows(source, id, to);

    const onto = scratch.write({ op: "move", path: to, to: other });
    await ensureFails(onto, "already-exists", `A move onto the existing ${other}`);
    await scratch.ensureText(other, "other", "After a move onto it");

    const missing = scratch.write({ op: "move", path: from, to: scratch.fresh() });
    await ensureFails(missing, "not-found", `A move of the missing ${from}`);
    ensureSameNames(
      (await source.names(scratch.path)).sort(),
      [other.name, to.name].sort(),
      "After the moves",
    );
  },
};

const moveSubtree: Rule = {
  name: "move-subtree",
  summary: "a move takes the descendants along, and never into themselves",
  async check({ source, scratch: openScratch }) {
    const scratch = openScratch();
    const { parent, child } = await scratch.addParent("below");
    const to = scratch.fresh((await scratch.addParent("elsewhere")).parent);
    const { id } = await source.existing(child);

    await scratch.write({ op: "move", path: parent, to });
    const moved = child.rebase(parent, to);
    await source.ensureAbsent(child, "its parent was moved");
    await scratch.ensureText(moved, "below", "After a move of its parent");
    await ensureIdFollows(source, id, moved);

    const inside = scratch.fresh(to);
    ensure(!(await accepts(scratch.write({ op: "move", path: to, to: inside }))), `${to} moved into itself.`);
    await scratch.ensureText(moved, "below", "After an attempt to move its parent into itself");
  },
};

const reorder: Rule = {
  name: "reorder",
  summary: "a reordered node stands where it was put",
  async check({ source, scratch: openScratch }) {
    const scratch = openScratch();
    for (const text of ["a", "b", "c"]) await scratch.add(text);
    const [a = "", b = "", c = ""] = await source.names(scratch.path);

    const steps = [
      { name: c, before: a, order: [c, a, b] },
      { name: b, before: a, order: [c, b, a] },
      { name: c, before: undefined, order: [b, a, c] },
    ];
    for (const { name, before, order } of steps) {
      const next = before === undefined ? undefined : { name: before, index: 1 };
      await scratch.write({ op: "reorder", path: scratch.path.child(name), before: next });

      const when = `After ${name} was put ${before === undefined ? "last" : `before ${before}`}`;
      ensureSameNames(await source.names(scratch.path, { limit: 2 }), order, when);
    }
  },
};

const siblings: Rule = {
  name: "same-name-siblings",
  summary: "siblings that share a name are numbered from 1, without gaps",
  async check({ source, scratch: openScratch }) {
    const scratch = openScratch();
    const first = await scratch.add("one");
    const [second, third] = [scratch.path.child(first.name, 2), scratch.path.child(first.name, 3)];

    for (const [path, text] of [[second, "two"] as const, [third, "three"] as const]) {
      const result = await scratch
        .write({ ...scratch.creating(first, text), sibling: true })
        .catch(orNoSiblings);
      await scratch.ensureText(first, "one", "After a create of a sibling");
      needs(result, "The source has no same-name siblings.");
      ensure(result.path.equals(path), `The create of ${path} says that it made ${result.path}.`);
    }
    const { id } = await source.existing(third);
    const all = [first.name, `${first.name}[2]`, `${first.name}[3]`];
    ensureSameNames(await source.names(scratch.path, { limit: 2 }), all, "Among same-name siblings");

    await scratch.write({ op: "remove", path: first });
    await scratch.ensureText(first, "two", "After the first sibling was removed");
    await scratch.ensureText(second, "three", "After the first sibling was removed");
    await source.ensureAbsent(third, "only two siblings are left");
    await ensureIdFollows(source, id, second);
  },
};

function orNoSiblings(error: unknown): undefined {
  if (hasKind(error, "already-exists")) return undefined;
  throw error;
}

export const MOVE_RULES = [move, moveSubtree, reorder, siblings];
