import fc from "fast-check";
import { expect, it } from "vitest";
import { CHILDREN } from "../../../gateway/storage/repository/tables.ts";
import { scan } from "../../../gateway/storage/store/scan.ts";
import { all } from "../store/folders.ts";
import { at, childrenOf, create, move, patch, remove, reorder, setUp, signal, times } from "./setup.ts";

const SIBLINGS = 5000;

/** A transaction that counts the records read and written through it. */
function counting(transaction) {
  const counted = {
    records: 0,
    get: (table, key) => (counted.records++, transaction.get(table, key)),
    getMany: (table, keys) => ((counted.records += keys.length), transaction.getMany(table, keys)),
    put: (table, key, row) => (counted.records++, transaction.put(table, key, row)),
    delete: (table, key) => (counted.records++, transaction.delete(table, key)),
    async range(table, range) {
      const entries = await transaction.range(table, range);
      counted.records += entries.length;
      return entries;
    },
  };
  return counted;
}

const numbersIn = async (tree) =>
  (await childrenOf(tree, at("/"), 1000)).map(({ document }) => document.properties.n);

it("touches a few records for each operation among thousands of siblings of one name", async () => {
  const { store, repository, tree, write } = await setUp();
  const created = await write(
    create("/big"),
    ...times(SIBLINGS, (n) => create("/big/a", { n }, { sibling: true })),
  );
  const { next: token } = await tree.list(at("/big"), { limit: 2500 }, signal);

  const touching = (most, work) =>
    store.transact(async (transaction) => {
      const counted = counting(transaction);
      const result = await work(repository.within(counted, "default"));
      expect(counted.records).toBeLessThanOrEqual(most);
      return result;
    });
  const pathAfter = async (most, operation) =>
    String((await touching(most, (tree) => tree.write([operation], signal)))[0].path);

  expect((await touching(8, (tree) => tree.get(at("/big/a[4321]"), signal))).properties).toEqual({ n: 4320 });
  expect(String(await touching(10, (tree) => tree.locate(created[3000].document.id, signal)))).toBe(
    "/big/a[3000]",
  );
  const page = await touching(30, (tree) => tree.list(at("/big"), { limit: 10, token }, signal));
  expect(page.children.map(({ index }) => index)).toEqual(times(10, (i) => 2501 + i));

  expect(await pathAfter(20, create("/big/a", {}, { sibling: true }))).toBe("/big/a[5001]");
  expect(await pathAfter(12, patch("/big/a[17]", { m: 1 }))).toBe("/big/a[17]");
  expect(await pathAfter(50, reorder("/big/a[4000]", "a[2]"))).toBe("/big/a[2]");
  expect(await pathAfter(20, remove("/big/a"))).toBe("/big/a");
  expect(await pathAfter(20, move("/big", "/moved"))).toBe("/moved");
  expect((await tree.get(at("/moved/a"), signal)).properties).toEqual({ n: 3999 });
  expect(await pathAfter(400, remove("/moved"))).toBe("/moved");
});

it("keeps the indexes of many same-name siblings right through reorders and removals", async () => {
  const { tree, write } = await setUp();
  const model = times(1500, (n) => n);
  await write(...model.map((n) => create("/a", { n }, { sibling: true })));

  const operations = fc
    .sample(fc.tuple(fc.nat(), fc.nat(), fc.boolean()), 2600)
    .map(([one, other, isRemoval]) => {
      const [from, to] = [one % model.length, other % model.length];
      const [n] = model.splice(from, 1);
      if (isRemoval) return remove(`/a[${from + 1}]`);
      model.splice(to > from ? to - 1 : to, 0, n);
      return reorder(`/a[${from + 1}]`, `a[${to + 1}]`);
    });
  await write(...operations);

  expect(await numbersIn(tree)).toEqual(model);
  const found = await tree.getMany(
    times(model.length + 1, (i) => at(`/a[${i + 1}]`)),
    signal,
  );
  expect(found.map((document) => document?.properties.n)).toEqual([...model, undefined]);
});

it.each([
  ["at the front", () => 0],
  ["second", () => 1],
  ["before the last", (length) => length - 1],
  ["in the middle", (length) => length >> 1],
])("keeps positions short when every new child is put %s", async (_where, placeIn) => {
  const { store, tree, write } = await setUp();
  const model = [-2, -1];
  const operations = model.map((n) => create("/a", { n }, { sibling: true }));
  for (let n = 0; n < 900; n++) {
    const place = placeIn(model.length);
    model.splice(place, 0, n);
    operations.push(
      create("/a", { n }, { sibling: true }),
      reorder(`/a[${model.length}]`, `a[${place + 1}]`),
    );
  }
  await write(...operations);

  expect(await numbersIn(tree)).toEqual(model);
  const links = await store.read((snapshot) => all(scan(snapshot, CHILDREN)));
  expect(Math.max(...links.map(({ key }) => key.length))).toBeLessThan(300);
});
