import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { TARGET_TYPES } from "../../../model/convert.ts";
import { OPERATORS } from "../../../model/query/compare.ts";
import * as make from "../../../model/query/factory.ts";
import { KEYWORDS } from "../../../model/query/keywords.ts";
import {
  AGGREGATE_FUNCTIONS,
  NODE_FUNCTIONS,
  RELATIONS,
  VALUE_FUNCTIONS,
} from "../../../model/query/model.ts";
import { parseQuery } from "../../../model/query/parser/parse.ts";
import { printQuery } from "../../../model/query/print.ts";
import { decimal, double, nameValue } from "../../../model/scalar.ts";

const awkward = fc.string({ unit: fc.constantFrom(..."a '\"\\[].*/-$é😀\n"), maxLength: 5 });
const name = fc.oneof(fc.constantFrom("a", "jcr:title", "count", "name", ...KEYWORDS), awkward);
const names = fc.array(name, { minLength: 1, maxLength: 3 });
const maybe = (arbitrary) => fc.option(arbitrary, { nil: undefined, freq: 2 });
const few = (arbitrary, minLength) => fc.array(arbitrary, { minLength, maxLength: 2 });
const pick = (choices) => fc.constantFrom(...choices);
const made = (factory, ...parts) => fc.tuple(...parts).map((values) => factory(...values));

const value = fc.oneof(
  awkward,
  fc.double(),
  fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n),
  pick([null, true, false, -0, double(5), decimal("1.10"), decimal("+1e999"), new Date(0), nameValue("5")]),
);

const { query } = fc.letrec((tie) => {
  const nested = { maxDepth: 3, depthIdentifier: "query" };
  const [expression, condition] = [tie("expression"), tie("condition")];
  const count = maybe(fc.oneof(fc.nat(), name.map(make.variable)));
  const paging = fc.record({
    orderBy: few(made(make.descending, expression, maybe(pick(["first", "last"]))), 0),
    limit: count,
    offset: count,
  });
  const selector = made(make.selector, name, maybe(name));
  const joinType = pick(["inner", "left", "right", "full", "cross"]);
  const select = fc.record({
    distinct: fc.boolean(),
    columns: few(fc.oneof(maybe(name).map(make.allColumns), made(make.column, expression, maybe(name))), 1),
    from: fc.oneof(selector, made(make.join, joinType, selector, selector, condition)),
    where: maybe(condition),
    groupBy: few(expression, 0),
    having: maybe(condition),
  });
  const leaf = fc.oneof(
    value.map(make.literal),
    names.map((parts) => make.property(...parts)),
    name.map(make.variable),
    made(make.nodeFunction, pick(NODE_FUNCTIONS), maybe(name)),
    few(name, 0).map((parts) => make.references(...parts)),
    fc.constant(make.aggregate("count")),
  );
  const bounds = fc.record({ excludesLower: fc.boolean(), excludesUpper: fc.boolean() });

  return {
    query: fc.oneof(
      nested,
      made((parts, tail) => make.select({ ...parts, ...tail }), select, paging),
      made(make.setOperation, pick(["union", "intersect", "except"]), tie("query"), tie("query"), paging),
    ),
    expression: fc.oneof(
      nested,
      leaf,
      made(make.arithmetic, expression, pick("+-*/"), expression),
      made(make.call, pick(VALUE_FUNCTIONS), expression),
      made(make.cast, expression, pick(TARGET_TYPES)),
      made(make.aggregate, pick(AGGREGATE_FUNCTIONS), expression, fc.boolean()),
      made(make.subquery, tie("query")),
    ),
    condition: fc.oneof(
      nested,
      made(make.compare, expression, pick(OPERATORS), expression),
      made(make.and, condition, condition),
      made(make.or, condition, condition),
      made(make.not, condition),
      made(make.like, expression, expression),
      made(make.isIn, expression, few(expression, 0)),
      made(make.between, expression, expression, expression, bounds),
      made(make.isNull, expression),
      made(make.contains, made(make.property, name, name), expression),
      made(make.nodeContains, maybe(name), expression),
      made(make.related, pick(RELATIONS), maybe(name), leaf),
      made(make.related, pick(["sameNode"]), name, name.map(make.property), awkward),
    ),
  };
});

describe("the parser", () => {
  it("reads back whatever the printer writes", () => {
    const law = fc.property(query, (original) => {
      expect(parseQuery(printQuery(original))).toEqual(original);
    });
    fc.assert(law, { numRuns: 300 });
  });

  it.each([
    ["select * from nt:base b;", "SELECT * FROM [nt:base] AS b"],
    ["\uFEFFSELECT * -- all\r\nFROM /* of */ 'a'", "SELECT * FROM a"],
    ["SELECT all.*, left.from FROM a AS all", "SELECT [all].*, [left].[from] FROM a AS [all]"],
    [
      "SELECT first, count, größe FROM a ORDER BY desc DESC",
      "SELECT [first], count, [größe] FROM a ORDER BY [desc] DESC",
    ],
    [
      "SELECT * FROM a OUTER JOIN b ON ISCHILDNODE(left, desc)",
      "SELECT * FROM a LEFT OUTER JOIN b ON ISCHILDNODE([left], [desc])",
    ],
    ["SELECT * FROM /shop/orders, b", "SELECT * FROM [/shop/orders] CROSS JOIN b"],
    ["SELECT * FROM a LIMIT 10, 30", "SELECT * FROM a LIMIT 20 OFFSET 10"],
    ["SELECT * FROM a LIMIT 1 ORDER BY x ASC", "SELECT * FROM a ORDER BY x LIMIT 1"],
  ])("reads %o", (text, printed) => {
    expect(printQuery(parseQuery(text))).toBe(printed);
  });

  it.each([
    ["x != 'it\\'s'", "x <> 'it''s'"],
    ["x NOT LIKE '100\\%'", "NOT x LIKE '100\\%'"],
    ["x = 'C:\\dir\\\\'", "x = 'C:\\dir\\\\'"],
    ["(a = 1 AND b = 2) OR ((NOT c = 3) AND d = 4)", "a = 1 AND b = 2 OR NOT c = 3 AND d = 4"],
    ["((a + 1) * -b) > (2)", "(a + 1) * (0 - b) > 2"],
    ["x NOT IN (SELECT y FROM b)", "NOT x IN ((SELECT y FROM b))"],
    ["ISCHILDNODE(/a/b[2])", "ISCHILDNODE('/a/b[2]')"],
    ["ISSAMENODE(a, [/a/b[2]])", "ISSAMENODE(a, [/a/b[2]])"],
    ["CONTAINS(., 'x')", "CONTAINS(*, 'x')"],
    ["RELIKE('text', a.pattern)", "'text' LIKE a.pattern"],
    ["x > CAST(2009-03-22T03:22:45.345Z AS date)", "x > CAST('2009-03-22T03:22:45.345Z' AS DATE)"],
  ])("reads the condition %s", (text, printed) => {
    expect(printQuery(parseQuery(`SELECT * FROM a WHERE ${text}`))).toBe(`SELECT * FROM a WHERE ${printed}`);
  });

  it("applies an order and a limit after a set operation to the whole", () => {
    const parsed = parseQuery("SELECT x FROM a UNION SELECT x FROM b EXCEPT ALL SELECT x FROM c LIMIT 1");
    expect(parsed).toMatchObject({ kind: "except", all: true, limit: 1, left: { kind: "union" } });
  });

  it.each([
    ["", 'line 1, column 1: expected SELECT or "(", but the query ends'],
    ["SELECT FROM a", 'line 1, column 8: expected a property, a value or a function, but found "FROM"'],
    ["SELECT *\r\n  FORM a", 'line 2, column 3: expected FROM, but found "FORM"'],
    ["SELECT * FROM a WHERE x", "column 24: expected a comparison such as =, LIKE"],
    [
      "SELECT * FROM a WHERE x =",
      "column 26: expected a property, a value or a function, but the query ends",
    ],
    ["SELECT * FROM a WHERE x = 'open", "column 27: the ' here is never closed"],
    ["SELECT * FROM a WHERE x = ‘a’", `column 27: "‘" cannot stand here; quote text with '`],
    ["SELECT * FROM a JOIN b WHERE", 'column 24: expected ON, but found "WHERE"'],
    ["SELECT TRIM(x) FROM a", 'column 8: there is no function "TRIM"'],
    ["SELECT CAST(x AS INT) FROM a", "column 18: expected one of STRING, BINARY"],
    ["SELECT * FROM a LIMIT -1", "column 23: expected a whole number"],
    ["SELECT * FROM a LIMIT 5, 2", "column 26: expected the number of the last row"],
  ])("locates the fault in %o", (text, message) => {
    expect(() => parseQuery(text)).toThrow(message);
  });

  it.each([
    ["parentheses", `SELECT ${"(".repeat(50_000)}`],
    ["negations", `SELECT * FROM a WHERE ${"NOT ".repeat(20_000)}`],
    ["subqueries", "SELECT * FROM a WHERE x IN (".repeat(5000)],
    ["bracketed queries", "(".repeat(50_000)],
    ["sums", `SELECT 1${"+1".repeat(20_000)} FROM a`],
    ["characters", " ".repeat(200_001)],
  ])("refuses too many %s", (_, text) => {
    expect(() => parseQuery(text)).toThrow(expect.objectContaining({ kind: "exhausted" }));
  });

  it("gives a query or a syntax error for any run of tokens", () => {
    const word = pick([
      ...KEYWORDS,
      ..."(),.*$=-/",
      "a",
      "1",
      "'t'",
      "COUNT",
      "CAST",
      "CONTAINS",
      "ISSAMENODE",
    ]);
    const law = fc.property(
      pick(["SELECT", "SELECT * FROM a", "SELECT * FROM a WHERE"]),
      fc.array(word),
      (start, words) => {
        try {
          expect(parseQuery([start, ...words].join(" ")).kind).toBeDefined();
        } catch (error) {
          expect(error.message).toMatch(/^Syntax error at line 1, column \d+: /);
        }
      },
    );
    fc.assert(law, { numRuns: 1500 });
  });
});
