import initSqlJs from "sql.js";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import pMap from "p-map";
import { valueKey } from "../../../model/query/compare.ts";
import { numericOf, toDouble } from "../../../model/query/number.ts";
import { decimal, double, tagged } from "../../../model/scalar.ts";
import { mapLeaves } from "../../../model/value.ts";
import { examined, profile, useMongo } from "../../connectors/mongodb/source.ts";
import { testGateway } from "../../support/gateway.ts";
import { Dice, QueryWriter, TABLES } from "./generate.ts";

/** By default each query that SQLite checks takes one of the ways, in turn. This makes each take them all. */
const IS_THOROUGH = Boolean(process.env.THOROUGH);
const PLACES = ["/memory", "/own", "/mongo"];

const mongo = useMongo();
const dice = new Dice();
let gateway;
let sqlite;

beforeAll(async () => {
  gateway = await testGateway({
    sources: {
      memory: { connector: "memory", writable: true },
      mongo: {
        connector: "mongodb",
        options: { uri: mongo.mongo.uri, database: "shop" },
        writable: true,
        watch: false,
        timeout: "60s",
      },
    },
    projections: [{ source: "memory" }, { source: "mongo" }],
  });
  sqlite = new (await initSqlJs()).Database();
  // SQLite changes the case of ASCII letters only.
  sqlite.create_function("upper", (text) => text?.toUpperCase() ?? null);
  sqlite.run("PRAGMA case_sensitive_like = ON");
});

afterAll(async () => {
  sqlite?.close();
  await gateway?.close();
});

async function store(table, rows, places = PLACES) {
  for (const place of places) {
    await gateway.client.create(`${place}/${table}`, {}, { parents: true });
    const operations = rows.map((properties, i) => ({
      op: "create",
      path: `${place}/${table}/r${i}`,
      properties,
    }));
    while (operations.length > 0)
      await gateway.client.commit(operations.splice(0, 500), { allowPartial: place === "/mongo" });
  }
}

function storeInSqlite(table, columns, rows) {
  sqlite.run(`CREATE TABLE [@/${table}] (${Object.entries(columns).map((column) => column.join(" "))})`);
  for (const row of rows) {
    const values = Object.keys(columns).map((name) => plain(row[name] ?? null));
    sqlite.run(`INSERT INTO [@/${table}] VALUES (${values.map(() => "?")})`, values);
  }
}

/** Sums may be added up in another order. */
function plain(value) {
  return mapLeaves(value, (leaf) => {
    const number = numericOf(leaf);
    return number === undefined ? leaf : Number(toDouble(number).toPrecision(12));
  });
}

function comparable(rows, isOrdered) {
  const keys = rows.map((row) => valueKey(plain(Object.values(row))));
  return isOrdered ? keys : keys.sort();
}

async function rowsOf({ text, isOrdered }, { places, unoptimised = false }) {
  let use = 0;
  const statement = text.replaceAll("@/", () => `${places[use++ % places.length]}/`);
  return comparable(await gateway.client.query(statement, { unoptimised }).toArray(), isOrdered);
}

function rowsInSqlite({ text, isOrdered }) {
  return comparable(sqlite.exec(text)[0]?.values ?? [], isOrdered);
}

const WAYS = [
  ...PLACES.flatMap((place) => [{ places: [place], unoptimised: true }, { places: [place] }]),
  { places: PLACES },
  { places: PLACES.toReversed() },
];

describe("generated queries", () => {
  it("give SQLite's rows, 2,000 times", { timeout: 900_000 }, async () => {
    const texts = ["a", "ab", "Ab", "b", "", "c++", "é", "😀", "\uffee"];
    const sometimes = (value) => (dice.chance(75) ? value : dice.pick([null, undefined]));
    for (const table of TABLES) {
      const rows = dice.several(6, 9, () => ({
        n: sometimes(dice.below(5) - 1),
        m: sometimes(dice.below(3)),
        r: sometimes(double(dice.below(6) / 2)),
        s: sometimes(dice.pick(texts)),
        u: sometimes(dice.pick(texts.slice(0, 4))),
      }));
      await store(table, rows);
      storeInSqlite(table, { n: "INTEGER", m: "INTEGER", r: "REAL", s: "TEXT", u: "TEXT" }, rows);
    }

    const writer = new QueryWriter(dice, {
      number: { fields: ["n", "m", "r"], literals: ["-1", "0", "1", "2", "1.5", "2.0"] },
      text: { fields: ["s", "u"], literals: texts.map((text) => `'${text}'`) },
    });
    const queries = Array.from({ length: 2000 }, (_, i) => ({ ...writer.query(), i }));

    const sizes = await pMap(
      queries,
      async (query) => {
        const expected = rowsInSqlite(query);
        for (const way of IS_THOROUGH ? WAYS : [WAYS[query.i % WAYS.length]]) {
          expect(await rowsOf(query, way), `${query.text} by ${JSON.stringify(way)}`).toEqual(expected);
        }
        return expected.length;
      },
      { concurrency: 4 },
    );
    expect(sizes.filter((size) => size > 0).length).toBeGreaterThan(1200);
  });

  it(
    "give the same rows on every source, optimised or not, on lists and mixed types",
    { timeout: 900_000 },
    async () => {
      const id = "64f000000000000000000001";
      const singles = [
        0,
        1,
        2,
        1.5,
        double(2),
        decimal("1.50"),
        2n ** 60n,
        "1",
        "2.0",
        "a",
        "ab cd",
        "r1",
        "true",
      ];
      singles.push(true, false, null, new Date(1), new Date("2024-05-31"), tagged("objectId", id), id);
      const single = () => dice.pick(singles);
      const value = () =>
        dice.run(
          single,
          single,
          single,
          () => dice.several(0, 3, single),
          () => undefined,
        );
      const object = () =>
        dice.run(
          () => ({ k: value() }),
          () => dice.several(0, 2, () => ({ k: value() })),
          single,
        );

      for (const table of TABLES) {
        await store(
          `mixed-${table}`,
          dice.several(8, 10, () => ({ p: value(), q: value(), o: object() })),
        );
        await mongo.db.collection(`mixed-${table}`).createIndex({ p: 1 });
      }

      const fields = ["p", "q", "o.k"];
      const literals = [
        "1",
        "2",
        "1.5",
        "'1'",
        "'a'",
        "'r1'",
        "TRUE",
        "'2024-05-31'",
        `'${id}'`,
        "1152921504606846976",
      ];
      const words = { number: { fields, literals }, text: { fields: [...fields, "[jcr:name]"], literals } };
      const writer = new QueryWriter(dice, words, [
        (selector) => `CONTAINS(${selector}.p, '${dice.pick(["ab", "a* -cd", "1 OR a", '"ab cd"'])}')`,
        (selector) => `NAME(${selector}) ${dice.pick(["= 'r1'", "IN ('r2', 'r3[1]')", "> 'r4'"])}`,
        (selector) => `${selector}.q BETWEEN 0 EXCLUSIVE AND ${dice.pick(literals)}`,
      ]);
      const queries = Array.from({ length: IS_THOROUGH ? 2000 : 120 }, () => writer.query());

      await pMap(
        queries,
        async ({ text, isOrdered }) => {
          const query = { text: text.replaceAll("@/", "@/mixed-"), isOrdered };
          const [first, ...others] = WAYS;
          const expected = await rowsOf(query, first);
          for (const way of others) {
            expect(await rowsOf(query, way), `${text} by ${JSON.stringify(way)}`).toEqual(expected);
          }
        },
        { concurrency: 4 },
      );
    },
  );
});

describe("a join of two large sides", () => {
  beforeAll(async () => {
    const rows = (count, step) =>
      Array.from({ length: count }, (_, i) => ({ i, k: i % 7 === 0 ? null : (i * step) % 3000 }));
    for (const [table, content] of Object.entries({
      long: rows(2600, 2),
      wide: rows(1400, 3),
      few: rows(100, 20),
    })) {
      await store(table, content, ["/memory"]);
      storeInSqlite(table, { i: "INTEGER", k: "INTEGER" }, content);
      await mongo.db.collection(table).insertMany(content);
      await mongo.db.collection(table).createIndex({ k: 1 });
      sqlite.run(`CREATE INDEX [${table} by k] ON [@/${table}] (k)`);
    }
  });

  it.each(["JOIN", "LEFT JOIN", "RIGHT JOIN", "FULL JOIN"])(
    "gives SQLite's rows for %s, by lookups or by hash",
    async (type) => {
      const text = `SELECT x.i AS a, y.i AS b FROM [@/long] AS x ${type} [@/wide] AS y ON x.k = y.k ORDER BY 1 NULLS LAST, 2 DESC NULLS LAST`;
      const query = { text, isOrdered: true };
      for (const places of [["/memory"], ["/memory", "/mongo"], ["/mongo", "/memory"]]) {
        expect(await rowsOf(query, { places })).toEqual(rowsInSqlite(query));
      }
    },
  );

  it.each([
    "[/memory/few] AS f JOIN [/mongo/long] AS l",
    "[/mongo/long] AS l JOIN [/memory/few] AS f",
    "[/mongo/long] AS l RIGHT JOIN [/memory/few] AS f",
  ])("reads only the partners from MongoDB in %s", async (source) => {
    let rows;
    const work = await profile(mongo.db, async () => {
      rows = await gateway.client.query(`SELECT l.i FROM ${source} ON f.k = l.k`).toArray();
    });

    const partners = rows.filter(({ i }) => i !== null).length;
    expect(partners).toBeGreaterThan(100);
    expect(examined(work)).toBe(partners);
  });
});
