import { inspect } from "node:util";
import fc from "fast-check";
import { BSONSymbol, Decimal128, Double, Long, ObjectId, UUID } from "mongodb";
import { beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { compareInOrder, compileFilter, valueOfField } from "../../connectors/sdk/filter.js";
import { Binary } from "../../model/binary.js";
import { decimal } from "../../model/scalar.js";
import { HEX, READ, STORED, UUID_TEXT } from "./samples.js";
import { at, create, examined, openSource, profile, signal, useMongo } from "./source.js";

const test = useMongo();

const field = (...names) => ({ kind: "property", names });
const compare = (key, operator, value) => ({
  kind: "compare",
  field: field(...key.split(".")),
  operator,
  value,
});
const and = (...filters) => ({ kind: "and", filters });

async function search(path, request, source = test.source, depth = 1) {
  const result = await source.connector.search({ scope: { path: at(path), depth }, ...request }, signal);
  const matches = [];
  for await (const { path, document } of result.matches) matches.push({ path, name: path.name, document });
  return { ...result, matches };
}

function namesMeeting(filter, children) {
  const meets = compileFilter(filter);
  return children
    .filter(({ name, document }) => meets(name, document) === true)
    .map(({ name }) => name)
    .sort();
}

describe("against a plain walk", () => {
  const texts = [
    "",
    "1",
    "5",
    "10",
    "a",
    "A",
    "ab",
    "B",
    "c++",
    "a\nb",
    "true",
    "😀",
    "\uffff",
    HEX,
    UUID_TEXT,
    "1970-01-01T00:00:00.005Z",
  ];
  const decimals = ["0.1", "0.10000000000000000001", "5.0", "1E+30", "Infinity"];
  const scalar = fc.constantFrom(
    ...texts,
    ...[
      0,
      1,
      5,
      10,
      -1,
      0.1,
      1e30,
      Infinity,
      true,
      new Double(2 ** 63),
      Long.MAX_VALUE,
      new Date(5),
      new BSONSymbol("ab"),
    ],
    ...decimals.map((text) => Decimal128.fromString(text)),
    ...[new ObjectId("0".repeat(24)), new UUID("0".repeat(32))],
    ...Object.values(STORED).filter((value) => !Array.isArray(value)),
  );
  const listOf = (item) => fc.array(item, { maxLength: 3 });
  const objectOf = (item) => fc.record({ b: item, 0: scalar }, { requiredKeys: [] });
  const flat = fc.oneof(scalar, listOf(scalar));
  const nested = fc.oneof(flat, listOf(listOf(scalar)));

  const shapes = {
    scalars: fc.oneof(scalar, objectOf(scalar)),
    lists: fc.oneof(flat, objectOf(flat), listOf(fc.oneof(scalar, objectOf(flat)))),
    nested: fc.oneof(nested, objectOf(nested), listOf(objectOf(flat))),
    "nested objects": fc.oneof(flat, listOf(fc.oneof(objectOf(scalar), listOf(objectOf(scalar))))),
  };

  const literal = fc.constantFrom(
    ...texts,
    ...[
      0,
      1,
      5,
      -1,
      0.1,
      1e30,
      2n ** 63n - 1n,
      Infinity,
      true,
      new Date(5),
      "Infinity",
      "$a",
      "~7",
      "64f0",
      { $ne: null },
      { b: 5 },
    ],
    ...["0.1", "0.10000000000000000001", "1e9999", "9223372036854775808"].map(decimal),
    ...Object.values(READ),
    ...Object.values(READ).flatMap((value) => value?.text ?? []),
  );
  const anyField = fc.oneof(
    { weight: 5, arbitrary: fc.constantFrom(field("a"), field("a", "b")) },
    fc.constantFrom(field("a.b"), field("$p"), field("a", "0"), field("_id"), { kind: "name" }),
  );
  const pattern = fc.string({
    unit: fc.constantFrom("%", "%", "_", "a", "b", "c++", "1", "64f0", "D", "\\%", "\0", "~"),
    maxLength: 3,
  });
  const leaf = fc.oneof(
    {
      weight: 4,
      arbitrary: fc.record({
        kind: fc.constant("compare"),
        field: anyField,
        operator: fc.constantFrom("=", "<>", "<", "<=", ">", ">="),
        value: literal,
      }),
    },
    fc.record({ kind: fc.constant("in"), field: anyField, values: listOf(literal) }),
    fc.record({ kind: fc.constant("like"), field: anyField, pattern }),
    fc.record({ kind: fc.constant("exists"), field: anyField }),
  );
  const { filter } = fc.letrec((tie) => ({
    filter: fc.oneof(
      { maxDepth: 2 },
      { weight: 2, arbitrary: leaf },
      fc.record({ kind: fc.constant("not"), filter: tie("filter") }),
      fc.record({ kind: fc.constantFrom("and", "or"), filters: listOf(tie("filter")) }),
    ),
  }));

  it.each([
    ["scalars", "an index"],
    ["lists", "an index"],
    ["lists", "a collation"],
    ["scalars", "a collation"],
    ["nested", "no index"],
    ["nested", "an index"],
    ["nested objects", "an index"],
    ["nested objects", "a descending index"],
  ])("finds the same %s with %s", async (shape, setup) => {
    const name = `${shape} with ${setup}`;
    const collation =
      setup === "a collation" ? { locale: "en", strength: 1, numericOrdering: true } : undefined;
    const collection = await test.db.createCollection(name, collation && { collation });

    const ids = [7, "a", "ab", "c++", "5", "~7", new ObjectId(HEX)];
    const documents = fc.sample(
      fc.record({ a: shapes[shape], "a.b": scalar, $p: scalar }, { requiredKeys: [] }),
      150,
    );
    const keyOn = (key) => (setup === "a descending index" ? { [key]: -1, other: 1 } : { [key]: 1 });
    if (setup !== "no index") await collection.createIndexes([{ key: keyOn("a") }, { key: keyOn("a.b") }]);

    // An index with a collation turns down documents with a symbol.
    const rows = documents.map((document, i) => ({ _id: ids[i] ?? i + 10, ...document }));
    await collection.insertMany(
      rows.filter((row) => !collation || !inspect(row, { depth: 9 }).includes("BSONSymbol")),
    );

    const all = await test.source.children(`/${name}`, 1000);
    expect(all.length).toBeGreaterThan(100);
    await fc.assert(
      fc.asyncProperty(filter, async (filter) => {
        const { matches } = await search(`/${name}`, { filter, columns: [] });
        expect(namesMeeting(filter, matches)).toEqual(namesMeeting(filter, all));
      }),
      { numRuns: Number(process.env.SEARCH_RUNS ?? 40) },
    );
  });

  it.each([
    ["a", [[5]], compare("a", "=", 5)],
    ["a", [], { kind: "not", filter: compare("a", "<", 5) }],
    ["a", [1, 10], and(compare("a", ">", 3), compare("a", "<", 5))],
    ["a.b", [{ b: 1 }, [{ b: 5 }]], compare("a.b", "=", 5)],
    ["a.b", [{ b: [[5]] }], compare("a.b", "=", 5)],
  ])("finds the one list in an index on %s: %j", async (key, a, filter) => {
    for (const direction of [1, -1]) {
      const collection = await test.db.createCollection("lone");
      await collection.createIndex({ [key]: direction });
      await collection.insertMany([
        { _id: "list", a },
        { _id: "other", a: { b: 0 } },
      ]);

      expect(namesMeeting(filter, (await search("/lone", { filter })).matches)).toEqual(["list"]);
      await collection.drop();
    }
  });

  it("gives the rows that SQL would", async () => {
    const documents = [{}, { x: null }, { x: 1 }, { x: 2 }, { t: [1, 10] }, { s: "c++20" }, { s: "ccc" }];
    await test.db.collection("pitfalls").insertMany(documents.map((document, _id) => ({ _id, ...document })));
    const found = async (filter) => (await search("/pitfalls", { filter })).matches.map(({ name }) => name);

    expect(await found(compare("x", "<>", 1))).toEqual(["~3"]);
    expect(await found(and(compare("t", ">", 3), compare("t", "<", 5)))).toEqual(["~4"]);
    expect(await found({ kind: "like", field: field("s"), pattern: "c++%" })).toEqual(["~5"]);
    expect(await found(compare("s", "=", { $ne: null }))).toEqual([]);
  });
});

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
    const entries = await profile(test.db, async () => (result = await search("/big", { filter })));

    expect(result.matches).toHaveLength(count);
    expect(examined(entries)).toBe(count);
    expect(entries.reduce((sum, { keysExamined = 0 }) => sum + keysExamined, 0)).toBeLessThan(2 * count + 20);
  });

  it("fetches only the columns needed, and says what it asked", async () => {
    const { matches, description } = await search("/big", {
      filter: compare("text", "=", "t7"),
      columns: ["n"],
    });

    expect(matches[0].document.properties).toEqual({ _id: "id7", n: 7, text: "t7" });
    expect(description).toBe('shop.big.find({"text":{"$in":["t7"]}}, {"_id":1,"n":1,"text":1})');
  });

  it("applies a limit only to an exact, ordered result", async () => {
    const by = (name) => [{ field: field(name), descending: true, nullsFirst: false }];

    expect((await search("/big", { limit: 3 })).matches).toHaveLength(3);
    expect((await search("/big", { limit: 3, filter: compare("n", "<", 10) })).matches).toHaveLength(10);
    expect(await search("/big", { limit: 3, order: by("n") })).toMatchObject({
      ordered: true,
      matches: { length: 3 },
    });
    for (const name of ["mixed", "tags", "unindexed"]) {
      const { ordered, matches } = await search("/big", { limit: 3, order: by(name), columns: [] });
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
    const { ordered, matches } = await search("/big", {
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
    const entries = await profile(test.db, () => search("/big", { order, limit: 5 }));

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
      expect((await search("/big", { filter: compare("late", "=", 1) })).matches).toEqual([]);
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

  const { exact, matches } = await search("/zoo", { filter: compare("n", "=", 1) }, all, Infinity);
  expect([exact, matches.map(({ path }) => String(path))]).toEqual([
    false,
    ["/zoo/a", "/zoo/a/hit", "/zoo/fs", "/zoo/fs/file"],
  ]);
});
