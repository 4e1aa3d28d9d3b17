import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { reference } from "../../../clients/typescript/index.js";
import { reorderings } from "../../../gateway/features/subtrees/order.js";
import { sharedGateway } from "../../clients/typescript/fixture.js";
import { dump, make, pathsBelow } from "./dump.js";

const { client } = await sharedGateway({});

let count = 0;
/** Two workspaces that start equal. `merge` goes from theirs into ours, and `back` the other way. */
async function pair(...paths) {
  const names = [`a${count}`, `b${count++}`];
  const [ours, theirs] = names.map((name) => client.inWorkspace(name));
  await client.workspaces.create(names[0]);
  const nodes = await make(ours, ...paths);
  await client.workspaces.create(names[1], { from: names[0] });

  const merge = (options = {}, path = "/") => ours.workspaces.merge(names[1], path, options);
  const back = (options = {}) => theirs.workspaces.merge(names[0], "/", options);
  return { ours, theirs, nodes, merge, back, update: () => ours.workspaces.update(names[1]) };
}

const conflictsOf = ({ conflicts }) => conflicts.map(({ path, kind }) => `${kind} ${path}`);
const set = (path, values) => ({ op: "update", path, set: values });
const move = (path, to) => ({ op: "move", path, to });
const remove = (path) => ({ op: "remove", path, recursive: true });
const create = (path) => ({ op: "create", path });

describe("merging", () => {
  it("takes one-sided edits, moves, additions, removals and order, and keeps ours", async () => {
    const { ours, theirs, merge } = await pair("/a", "/b", "/c", "/d/e");
    await ours.commit([set("/a", { mine: 1 }), move("/b", "/renamed"), create("/d/ours")]);
    await theirs.commit([set("/a", { yours: 2 }), move("/b", "/a/b"), remove("/c"), create("/d/e/new")]);
    await theirs.reorder("/a");

    const expected = { created: 1, updated: 1, removed: 1, conflicts: [] };
    expect(await merge({ dryRun: true })).toMatchObject(expected);
    expect(await merge()).toMatchObject(expected);
    expect(await pathsBelow(ours, "/")).toEqual(["/d", "/d/e", "/d/e/new", "/d/ours", "/a", "/a/renamed"]);
    expect((await ours.get("/a")).properties).toEqual({ mine: 1, yours: 2 });
    expect(await merge()).toMatchObject({ created: 0, updated: 0, moved: 0, removed: 0 });
  });

  it.each([
    ["property /a", [set("/a", { n: 1 })], [set("/a", { n: 2 })]],
    ["place /x", [move("/a", "/x")], [move("/a", "/y")]],
    ["removed-here /a", [remove("/a")], [set("/a", { n: 2 })]],
    ["removed-there /a", [set("/a", { n: 1 })], [remove("/a")]],
    ["removed-there /a", [create("/a/new")], [remove("/a")]],
    ["parent-missing /a/new", [remove("/a")], [create("/a/new"), create("/a/new/deeper")]],
    ["name-taken /new", [create("/new")], [create("/new")]],
    ["cycle /b", [move("/a", "/b/a")], [move("/b", "/a/b")]],
    ["order /", [{ op: "reorder", path: "/a" }], [{ op: "reorder", path: "/b" }]],
  ])("reports %s each time, until ours is preferred", async (conflict, here, there) => {
    const { ours, theirs, merge } = await pair("/a", "/b", "/c");
    await ours.commit(here);
    await theirs.commit(there);
    const before = await dump(ours);

    expect(conflictsOf(await merge())).toEqual([conflict]);
    expect(conflictsOf(await merge())).toEqual([conflict]);
    expect(conflictsOf(await merge({ prefer: "ours" }))).toEqual([]);
    expect(conflictsOf(await merge())).toEqual([]);
    expect(await dump(ours)).toEqual(before);
  });

  it("settles conflicts for theirs", async () => {
    const { ours, theirs, merge } = await pair("/a", "/b", "/c");
    await ours.commit([set("/a", { n: 1 }), remove("/b"), set("/c", { n: 1 })]);
    await theirs.commit([set("/a", { n: 2 }), set("/b", { n: 2 }), remove("/c")]);

    expect(conflictsOf(await merge({ prefer: "theirs" }))).toEqual([]);
    expect(await dump(ours)).toEqual(await dump(theirs));
  });

  it("keeps to a subtree, and does not take a move out of it for a removal", async () => {
    const { ours, theirs, merge } = await pair("/in/x", "/in/leaves/child", "/out");
    await theirs.commit([set("/in/x", { n: 1 }), set("/out", { n: 1 }), move("/in/leaves", "/out/leaves")]);

    expect(conflictsOf(await merge({}, "/in"))).toEqual(["outside /in/leaves"]);
    expect((await ours.get("/out")).properties).toEqual({});
    expect(conflictsOf(await merge())).toEqual([]);
    expect(await dump(ours)).toEqual(await dump(theirs));
  });

  it("stores nothing if a lock or a reference is in the way", async () => {
    const { ours, theirs, merge } = await pair("/a", "/b");
    await theirs.commit([set("/a", { n: 1 }), remove("/b")]);
    const { token } = await ours.locks.acquire("/b");
    await expect(merge()).rejects.toMatchObject({ reason: "LOCKED" });
    await ours.locks.release(token);

    const target = await ours.update("/b", { addMixins: ["mix:referenceable"] });
    await ours.create("/holder", { to: reference(target.key) });
    await expect(merge({ prefer: "theirs" })).rejects.toThrow(/refer/);
    expect((await ours.get("/a")).properties).toEqual({});
  });
});

describe("laws", () => {
  const step = fc.record({
    op: fc.constantFrom("update", "move", "remove", "create", "reorder"),
    a: fc.nat(5),
    b: fc.nat(5),
    name: fc.constantFrom("x", "y"),
  });
  const steps = fc.array(step, { maxLength: 5 });
  const start = () => pair("/x", "/x/x", "/x/y", "/x/y", "/y", "/y/x");

  async function edit(workspace, nodes, edits) {
    for (const { op, a, b, name } of edits) {
      const below = `${(await workspace.find(nodes[b]))?.path ?? ""}/${name}`;
      const operation = {
        update: set(nodes[a], { [name]: b }),
        move: { ...move(nodes[a], below), sibling: true },
        remove: remove(nodes[a]),
        create: { ...create(below), sibling: true },
        reorder: { op, path: nodes[a] },
      }[op];
      await workspace.commit([operation], { allowPartial: true });
    }
  }

  it("an update, or a merge of one side's changes, gives an equal tree", async () => {
    const property = fc.asyncProperty(steps, steps, async (here, there) => {
      const { ours, theirs, nodes, merge, update } = await start();
      await edit(theirs, nodes, there);
      expect(conflictsOf(await merge())).toEqual([]);
      expect(await dump(ours)).toEqual(await dump(theirs));

      await edit(ours, nodes, here);
      await update();
      expect(await dump(ours)).toEqual(await dump(theirs));
    });
    await fc.assert(property, { numRuns: 10 });
  });

  it("merging again changes nothing, and once conflicts are settled, merging back gives equal trees", async () => {
    const property = fc.asyncProperty(steps, steps, async (here, there) => {
      const { ours, theirs, nodes, merge, back } = await start();
      await edit(ours, nodes, here);
      await edit(theirs, nodes, there);

      await merge();
      expect(await merge({ prefer: "ours" })).toMatchObject({ created: 0, updated: 0, moved: 0, removed: 0 });
      expect(conflictsOf(await back())).toEqual([]);
      expect(await dump(theirs)).toEqual(await dump(ours));
    });
    await fc.assert(property, { numRuns: 10 });
  });

  it("reorderings lead from any order to any other, and one stray child takes one step", () => {
    const ids = [..."abcdefg"];
    const order = fc.shuffledSubarray(ids, { minLength: ids.length });
    fc.assert(
      fc.property(order, order, (current, wanted) => {
        let list = current;
        for (const { id, before } of reorderings(current, wanted)) {
          list = list.filter((each) => each !== id);
          list.splice(before ? list.indexOf(before) : list.length, 0, id);
        }
        expect(list).toEqual(wanted);
      }),
    );
    expect(reorderings(ids, [..."gabcdef"])).toHaveLength(1);
  });
});
