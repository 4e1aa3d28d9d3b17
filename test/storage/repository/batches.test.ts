import fc from "fast-check";
import { expect, it } from "vitest";
import { ROOT_ID } from "../../../gateway/storage/repository/ref.ts";
import {
  at,
  childrenOf,
  create,
  move,
  recordCounts,
  remove,
  reorder,
  setUp,
  signal,
  times,
} from "./setup.ts";

it("stores siblings that are created together in a few shared records, and gives each its index", async () => {
  const { store, write } = await setUp();
  await write(create("/p"), create("/p/b"));
  const names = times(640, (i) => (i % 2 === 0 ? "a" : "b"));
  const written = await write(...names.map((name) => create(`/p/${name}`, {}, { sibling: true })));

  expect(written.slice(-2).map(({ path }) => String(path))).toEqual(["/p/a[320]", "/p/b[321]"]);
  const counts = await recordCounts(store);
  expect(counts["tree.children"]).toBeLessThan(20);
  expect(counts["tree.names"]).toBeLessThan(30);
});

it("gives each new node a UUID of version 7 of its own", async () => {
  const { write } = await setUp();
  const ids = (await write(...times(500, (i) => create(`/n${i}`)))).map(({ document }) => document.id);

  expect(new Set(ids).size).toBe(500);
  for (const id of ids)
    expect(id).toMatch(/^[\da-f]{8}-[\da-f]{4}-7[\da-f]{3}-[89ab][\da-f]{3}-[\da-f]{12}$/);
});

it("reads a new node back as it was written, with or without a type, mixins and large properties", async () => {
  const { tree, write } = await setUp();
  const extras = [
    {},
    { type: "label" },
    { mixins: ["mix:title"] },
    { properties: { text: "x".repeat(9000) } },
  ];
  const written = await write(...extras.map((more, i) => create(`/n${i}`, { name: i }, more)));

  for (const { path, document } of written) expect(await tree.get(path, signal)).toEqual(document);
});

it.each([
  ["name", [create("/a"), create("/b"), create("/a")]],
  ["id", [create("/a", {}, { id: "x" }), create("/b", {}, { id: "x" })]],
])("refuses a %s that is taken within the same batch", async (_what, creates) => {
  const { store, write } = await setUp();
  await expect(write(...creates)).rejects.toMatchObject({ kind: "already-exists" });
  expect(await recordCounts(store)).toEqual({});
});

const change = fc.record({
  op: fc.constantFrom("add", "remove", "reorder", "reorder", "rename"),
  one: fc.nat(),
  other: fc.nat(),
});

it("keeps the order of a plain list, whatever cuts into children that were created together", async () => {
  const { store, repository, tree, write } = await setUp();

  const check = async (changes, pageSize) => {
    const model = [];
    let made = 0;
    const pathOf = (child) =>
      `/${child.name}[${model.filter(({ name }) => name === child.name).indexOf(child) + 1}]`;

    for (const { op, one, other } of changes) {
      if (op === "add" || model.length === 0) {
        const added = times(1 + (one % 150), () => ({ name: `n${++made % (1 + (other % 90))}`, n: made }));
        await write(...added.map(({ name, n }) => create(`/${name}`, { n }, { sibling: true })));
        model.push(...added);
        continue;
      }

      const [child, next] = [model[one % model.length], model[other % model.length]];
      if (op === "remove") await write(remove(pathOf(child)));
      else if (op === "rename") await write(move(pathOf(child), "/renamed", { sibling: true }));
      else if (next === child) continue;
      else await write(reorder(pathOf(child), pathOf(next).slice(1)));

      model.splice(model.indexOf(child), 1);
      if (op === "rename") model.push({ ...child, name: "renamed" });
      if (op === "reorder") model.splice(model.indexOf(next), 0, child);
    }

    const listed = await childrenOf(tree, at("/"), pageSize);
    expect(listed.map(({ name, index, document }) => [`/${name}[${index}]`, document.properties.n])).toEqual(
      model.map((child) => [pathOf(child), child.n]),
    );
    const found = await tree.getMany([...model.map(pathOf), "/none", "/none/x", "/"].map(at), signal);
    expect(found.map((document) => document && (document.properties.n ?? "root"))).toEqual([
      ...model.map(({ n }) => n),
      ...[undefined, undefined, "root"],
    ]);

    await store.transact((transaction) => repository.drop(transaction, "default"));
    await repository.purge();
    expect(await recordCounts(store)).toEqual({});
  };
  const changes = fc.array(change, { minLength: 20, maxLength: 40 });
  await fc.assert(fc.asyncProperty(changes, fc.constantFrom(1, 7, 64, 100, 1000), check), {
    numRuns: 12,
    endOnFailure: true,
  });
});

it("finds many ids at once as it finds each", async () => {
  const { tree, write } = await setUp();
  const id = fc.string({
    unit: fc.constantFrom("a", "b", "-", "0", "é", "😀", "\uffee"),
    minLength: 1,
    maxLength: 3,
  });
  const stored = [...new Set(fc.sample(id, 80))];
  await write(...stored.map((id, i) => create(`/n${i}`, {}, { id })));

  const asked = fc.array(fc.oneof(id, fc.constantFrom("a/b", "", ROOT_ID)), { maxLength: 100, size: "max" });
  const agrees = async (ids) =>
    expect(await tree.locateAll(ids)).toEqual(await Promise.all(ids.map((id) => tree.locate(id, signal))));
  await fc.assert(
    fc.asyncProperty(asked, async (ids) => void (await agrees(ids))),
    { numRuns: 20 },
  );
});
