import fc from "fast-check";
import { expect, it } from "vitest";
import { nodesOfType } from "../../../gateway/storage/indexes/type-usage.ts";
import { create, patch, recordCounts, remove, times } from "../repository/setup.ts";
import { all } from "../store/folders.ts";
import { indexed, pathsOf } from "./setup.ts";

const TYPES = ["row", "cell"];

it("keeps the nodes of a type that are created together in a few records", async () => {
  const { store, write, find } = await indexed();
  await write(...times(1000, (i) => create(`/n${i}`, {}, { type: "row" })));

  expect((await recordCounts(store))["types.usage"]).toBeLessThan(25);
  expect(await find({ kind: "type", types: ["row"] })).toHaveLength(1000);
});

it("knows each type's nodes whatever retypes or removes some of a batch, and keeps nothing of the removed", async () => {
  const { store, repository, write } = await indexed();
  const step = fc.record({
    op: fc.constantFrom("add", "retype", "remove"),
    n: fc.nat(),
    type: fc.constantFrom(...TYPES),
  });

  const check = async (steps) => {
    const model = new Map();
    let made = 0;
    await write(create("/p"));
    for (const { op, n, type } of steps) {
      const path = [...model.keys()][n % model.size];
      if (op === "add" || !path) {
        const added = times(1 + (n % 150), (i) => [`/p/n${made++}`, i % 7 === 6 ? "cell" : type]);
        await write(...added.map(([at, its]) => create(at, {}, { type: its, mixins: n % 2 ? [its] : [] })));
        for (const [at, its] of added) model.set(at, its);
      } else {
        await write(op === "remove" ? remove(path) : patch(path, {}, { type, mixins: [] }));
        if (op === "remove") model.delete(path);
        else model.set(path, type);
      }
    }

    for (const type of TYPES) {
      const found = await store.read((snapshot) =>
        all(nodesOfType(repository.tree(snapshot, "default"), "default", type)),
      );
      expect(pathsOf(found.flat())).toEqual(
        [...model.keys()].filter((path) => model.get(path) === type).sort(),
      );
    }
    await write(remove("/p"));
    await repository.purge();
    expect(await recordCounts(store)).not.toHaveProperty(["types.usage"]);
  };
  await fc.assert(fc.asyncProperty(fc.array(step, { minLength: 3 }), check), {
    numRuns: 15,
    seed: 14,
    endOnFailure: true,
  });
});
