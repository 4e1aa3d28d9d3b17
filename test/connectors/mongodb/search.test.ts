import { inspect } from "node:util";
import fc from "fast-check";
import { BSONSymbol, Decimal128, Double, Long, ObjectId, UUID } from "mongodb";
import { describe, expect, it } from "vitest";
import { compileFilter } from "../../../connectors/sdk/filter.js";
import { decimal } from "../../../model/scalar.js";
import { and, compare, field, search } from "./filters.js";
import { HEX, READ, STORED, UUID_TEXT } from "./samples.js";
import { useMongo } from "./source.js";

const test = useMongo();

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
        const { matches } = await search(test.source, `/${name}`, { filter, columns: [] });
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

      expect(namesMeeting(filter, (await search(test.source, "/lone", { filter })).matches)).toEqual([
        "list",
      ]);
      await collection.drop();
    }
  });

  it("gives the rows that SQL would", async () => {
    const documents = [{}, { x: null }, { x: 1 }, { x: 2 }, { t: [1, 10] }, { s: "c++20" }, { s: "ccc" }];
    await test.db.collection("pitfalls").insertMany(documents.map((document, _id) => ({ _id, ...document })));
    const found = async (filter) =>
      (await search(test.source, "/pitfalls", { filter })).matches.map(({ name }) => name);

    expect(await found(compare("x", "<>", 1))).toEqual(["~3"]);
    expect(await found(and(compare("t", ">", 3), compare("t", "<", 5)))).toEqual(["~4"]);
    expect(await found({ kind: "like", field: field("s"), pattern: "c++%" })).toEqual(["~5"]);
    expect(await found(compare("s", "=", { $ne: null }))).toEqual([]);
  });
});
