import fc from "fast-check";
import { expect, it } from "vitest";
import { ROOT_ID } from "../../../gateway/storage/repository/ref.ts";
import { Path } from "../../../model/path.ts";
import { childrenOf, recordCounts, setUp, signal } from "./setup.ts";

interface Plain {
  id: string;
  name: string;
  properties: object;
  children: Plain[];
}

interface Found {
  node: Plain;
  path: Path;
  parent?: Plain;
}

function* walk(node: Plain, path = Path.root, parent?: Plain): Iterable<Found> {
  yield { node, path, parent };
  const seen = new Map();
  for (const child of node.children) {
    seen.set(child.name, (seen.get(child.name) ?? 0) + 1);
    yield* walk(child, path.child(child.name, seen.get(child.name)), node);
  }
}

/** Turns a step into an operation, and does it to the plain tree unless it must be refused. */
function interpret(root: Plain, { op, one, other, name, sibling, value, id }) {
  const nodes = [...walk(root)];
  const { node, path, parent } = nodes[one % nodes.length];
  const target = nodes[other % nodes.length];
  const to = target.path.child(name);
  const isTaken = !sibling && target.node.children.some((child) => child.name === name);
  const leave = () => parent.children.splice(parent.children.indexOf(node), 1);

  if (op === "create") {
    const operation = { op, path: to, sibling, id, mixins: [], properties: { value } };
    if (isTaken || nodes.some((each) => each.node.id === id)) return { operation, refusal: "already-exists" };
    const created = { id, name, properties: { value }, children: [] };
    target.node.children.push(created);
    return { operation, node: created };
  }
  if (op === "patch") {
    node.properties = sibling ? { ...node.properties, value } : {};
    return { operation: { op, path, set: sibling ? { value } : {}, unset: sibling ? [] : ["value"] }, node };
  }
  if (!parent) return { operation: { op, path, to }, refusal: "refused" };
  if (op === "remove") {
    leave();
    return { operation: { op, path } };
  }
  if (op === "move") {
    const operation = { op, path, to, sibling };
    if (path.isAncestorOf(to)) return { operation, refusal: "invalid" };
    if (isTaken) return { operation, refusal: "already-exists" };
    leave();
    target.node.children.push(Object.assign(node, { name }));
    return { operation, node };
  }

  const next = parent.children[other % (parent.children.length + 1)];
  if (next !== node) {
    leave();
    parent.children.splice(next ? parent.children.indexOf(next) : Infinity, 0, node);
  }
  return { operation: { op, path, before: nodes.find((each) => each.node === next)?.path.last }, node };
}

const step = fc.record({
  op: fc.constantFrom(
    "create",
    "create",
    "create",
    "create",
    "patch",
    "move",
    "reorder",
    "reorder",
    "remove",
  ),
  one: fc.nat(),
  other: fc.oneof(fc.nat(), fc.nat(1)),
  name: fc.constantFrom("a", "a", "b", "photo[2]", "\u0001", "long".repeat(100)),
  sibling: fc.constantFrom(true, true, false),
  value: fc.constantFrom(1, "text", "😀".repeat(5000), null),
  id: fc.nat(150).map((n) => `id-${n}`),
});

it("does what a plain tree does, tells indexers all of it, and leaves nothing behind", async () => {
  const index = new Map();
  const indexer = {
    update(_transaction, _workspace, changes) {
      for (const { ref, before, after } of changes) {
        expect(before).toEqual(index.get(ref));
        void (after ? index.set(ref, after) : index.delete(ref));
      }
    },
  };
  const { store, repository, tree } = await setUp({ indexers: [indexer] });

  const check = async (steps) => {
    const root = { id: ROOT_ID, name: "", properties: {}, children: [] };
    for (const each of steps) {
      const { operation, refusal, node } = interpret(root, each);
      const writing = tree.write([operation], signal);
      if (refusal) await expect(writing).rejects.toMatchObject({ kind: refusal });
      else if (!node) await writing;
      else
        expect(String((await writing)[0].path)).toBe(
          String([...walk(root)].find((found) => found.node === node).path),
        );
    }

    for (const { node, path, parent } of walk(root)) {
      const { id, parentId, properties } = await tree.get(path, signal);
      expect([id, parentId, properties]).toEqual([node.id, parent?.id, node.properties]);
      expect(String(await tree.locate(id, signal))).toBe(String(path));

      const listed = await childrenOf(tree, path, 3);
      const expected = [...walk(node)].filter((found) => found.parent === node);
      expect(listed.map(({ name, index, document }) => [name, index, document.id])).toEqual(
        expected.map((found) => [found.node.name, found.path.index, found.node.id]),
      );
    }

    expect(index.size).toBeGreaterThanOrEqual([...walk(root)].length - 1);
    await store.transact((transaction) => repository.drop(transaction, "default"));
    await repository.purge();
    expect([index.size, await recordCounts(store)]).toEqual([0, {}]);
  };
  await fc.assert(fc.asyncProperty(fc.array(step, { minLength: 80, maxLength: 120 }), check), {
    numRuns: 8,
    endOnFailure: true,
  });
});
