import { beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { compareInOrder, valueOfField } from "../../../connectors/sdk/filter.js";
import { Binary } from "../../../model/binary.js";
import { and, compare, field, search } from "./filters.js";
import { at, create, examined, openSource, profile, signal, useMongo } from "./source.js";

const test = useMongo();

describe("on an indexed collection", () => {
  beforeAll(async () => {
    const documents = Array.from({ length: 5000 }, (_, n) => ({
      _id: `id${n}`,
      n,
      group: n % 50,
      price: n + 0.5,
      at: new Date(n * 1000),
      text: `t${n}`,
      tags: [`a${n}`, "all"],
      address: { zip: n },
      items: [{ sku: n }],
      mixed: n === 7 ? "seven" : n,
      ...(n % 500 === 0 && { rare: n }),
    }));
    const keys = ["n", "price", "at", "text", "tags", "address.zip", "items.sku", "mixed", "rare"].map(
      (key) => ({ [key]: 1 }),
    );
    await test.db.collection("big").insertMany(documents);
    await test.db.collection("big").createIndexes([...keys, { group: 1, n: -1 }].map((key) => ({ key })));
  });

  it.each([
    ["equality", compare("n", "=", 7), 1],
    ["a converted literal", compare("n", "=", "7"), 1],
    [
      "a long IN",
      { kind: "in", field: field("n"), values: Array.from({ length: 3000 }, (_, i) => i * 10) },
      500,
    ],
    ["a range", and(compare("n", ">=", 2000), compare("n", "<", 2010)), 10],
    ["a range of doubles", and(compare("price", ">", 2000.1), compare("price", "<", 2010.1)), 10],
    ["a range of dates", compare("at", ">=", "1970-01-01T01:23:10Z"), 10],
    ["a negated range", { kind: "not", filter: compare("n", ">=", 10) }, 10],
    ["a prefix", { kind: "like", field: field("text"), pattern: "t123%" }, 11],
    ["existence", { kind: "exists", field: field("rare") }, 10],
    ["a list", compare("tags", "=", "a7"), 1],
    ["a nested field", compare("address.zip", "=", 7), 1],
    ["a field in a list", compare("items.sku", "=", 7), 1],
    ["two fields", and(compare("group", "=", 7), compare("n", "<", 500)), 10],
    ["either of two fields", { kind: "or", filters: [compare("n", "=", 7), compare("text", "=", "t8")] }, 2],
    ["names", { kind: "in", field: { kind: "name" }, values: ["id7", "id8", "none"] }, 2],
    ["a name's prefix", { kind: "like", field: { kind: "name" }, pattern: "id123%" }, 11],
  ])("examines only the matches for %s", async (_, filter, count) => {
    let result;
    const entries = await profile(
      test.db,
      async () => (result = await search(test.source, "/big", { filter })),
    );

    expect(result.matches).toHaveLength(count);
    expect(examined(entries)).toBe(count);
    expect(entries.reduce((sum, { keysExamined = 0 }) => sum + keysExamined, 0)).toBeLessThan(2 * count + 20);
  });

  it("fetches only the columns needed, and says what it asked", async () => {
    const { matches, description } = await search(test.source, "/big", {
      filter: compare("text", "=", "t7"),
      columns: ["n"],
    });

    expect(matches[0].document.properties).toEqual({ _id: "id7", n: 7, text: "t7" });
    expect(description).toBe('shop.big.find({"text":{"$in":["t7"]}}, {"_id":1,"n":1,"text":1})');
  });

  it("applies a limit only to an exact, ordered result", async () => {
    const by = (name) => [{ field: field(name), descending: true, nullsFirst: false }];

    expect((await search(test.source, "/big", { limit: 3 })).matches).toHaveLength(3);
    expect(
      (await search(test.source, "/big", { limit: 3, filter: compare("n", "<", 10) })).matches,
    ).toHaveLength(10);
    expect(await search(test.source, "/big", { limit: 3, order: by("n") })).toMatchObject({
      ordered: true,
      matches: { length: 3 },
    });
    for (const name of ["mixed", "tags", "unindexed"]) {
      const { ordered, matches } = await search(test.source, "/big", {
        limit: 3,
        order: by(name),
        columns: [],
      });
      expect([ordered, matches.length], name).toEqual([false, 5000]);
    }
  });

  it.each([
    ["rare", false, false],
    ["rare", true, true],
    ["text", true, false],
    ["_id", false, true],
  ])("orders by %s as a query does (descending %s, nulls first %s)", async (name, descending, nullsFirst) => {
    const order = [{ field: field(name), descending, nullsFirst }];
    const { ordered, matches } = await search(test.source, "/big", {
      order,
      filter: compare("group", "=", 0),
      columns: [],
    });
    const keys = (rows) => rows.map(({ name, document }) => valueOfField(order[0].field, name, document));

    expect([ordered, matches.length]).toEqual([true, 100]);
    expect(keys(matches)).toEqual(keys(matches.toSorted((a, b) => compareInOrder(order, a, b))));
  });

  it("examines only the top rows for an order with a limit", async () => {
    const order = [{ field: field("price"), descending: true, nullsFirst: true }];
    const entries = await profile(test.db, () => search(test.source, "/big", { order, limit: 5 }));

    expect(examined(entries)).toBeLessThan(10);
    expect(Math.max(...entries.map(({ keysExamined = 0 }) => keysExamined))).toBeLessThan(20);
  });

  it("answers while an index on the field is being built", async () => {
    const pause = (mode) =>
      test.client.db("admin").command({ configureFailPoint: "hangAfterStartingIndexBuild", mode });
    const big = test.db.collection("big");
    await pause("alwaysOn");
    const built = big.createIndex({ late: 1 });
    try {
      await expect.poll(() => big.indexExists("late_1")).toBe(true);
      expect((await search(test.source, "/big", { filter: compare("late", "=", 1) })).matches).toEqual([]);
    } finally {
      await pause("off");
      await built;
    }
  });

  it("streams, and closes its cursor when the reader stops", async () => {
    const openCursors = async () =>
      Number((await test.db.command({ serverStatus: 1 })).metrics.cursor.open.total);
    const { matches } = await test.source.connector.search({ scope: { path: at("/big"), depth: 1 } }, signal);
    expect(await openCursors()).toBe(0);

    const iterator = matches[Symbol.asyncIterator]();
    await iterator.next();
    expect(await openCursors()).toBe(1);

    await iterator.return();
    await expect.poll(openCursors).toBe(0);
  });
});

it("searches every collection and bucket below a database", async () => {
  const all = await openSource({ uri: test.mongo.uri });
  onTestFinished(all.close);
  await all.write(
    create("/zoo"),
    create("/zoo/a"),
    create("/zoo/a/hit", { n: 1 }),
    create("/zoo/a/miss", { n: 2 }),
  );
  await all.write(
    create("/zoo/fs"),
    create("/zoo/fs/file", { "jcr:data": new Binary({ data: Buffer.from("x") }) }),
  );

  const { exact, matches } = await search(all, "/zoo", { filter: compare("n", "=", 1) }, Infinity);
  expect([exact, matches.map(({ path }) => String(path))]).toEqual([
    false,
    ["/zoo/a", "/zoo/a/hit", "/zoo/fs", "/zoo/fs/file"],
  ]);
});
