import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { matchesFilter } from "../../../connectors/sdk/filter.ts";
import { convert, tryConvert } from "../../../model/convert.ts";
import { sortOrder, valueKey } from "../../../model/query/compare.ts";
import { parseTextSearch, scoreTexts } from "../../../model/query/full-text.ts";
import { compileLike, likePrefix } from "../../../model/query/like.ts";
import { comparesTo, isAmong } from "../../../model/query/predicates.ts";
import { anyTrue } from "../../../model/query/truth.ts";
import { wordsOf } from "../../../model/query/words.ts";
import { decimal, double, nameValue, tagged } from "../../../model/scalar.ts";

const single = fc.constantFrom(
  ...[
    null,
    true,
    false,
    0,
    -0,
    1,
    5,
    0.1,
    NaN,
    Infinity,
    -Infinity,
    2 ** 60,
    2n ** 60n,
    2n ** 60n + 1n,
    1e300,
  ],
  ...[double(5), decimal("5.00"), decimal("0.10"), decimal("1e300"), decimal("-0"), decimal(`${2n ** 60n}`)],
  ...["", "5", "true", "a", "\uffff", "😀", "1970-01-01", nameValue("a"), tagged("id", "5"), new Date(0)],
);
const anyValue = fc.oneof(single, fc.array(single, { maxLength: 2 }), fc.record({ a: single }));

describe("conversion", () => {
  it.each([
    ["42", "long", 42],
    ["9223372036854775807", "long", 2n ** 63n - 1n],
    [-3.9, "long", -3],
    [5, "double", double(5)],
    ["1.10", "decimal", decimal("1.10")],
    ["TRUE", "boolean", true],
    ["2024-02-29", "date", new Date("2024-02-29T00:00:00Z")],
    ["2024-05-31T12:00:00.5+02:00", "date", new Date("2024-05-31T10:00:00.500Z")],
    [new Date(7), "long", 7],
    [[1, null], "string", ["1", null]],
  ])("turns %o into a %s", (value, type, expected) => {
    expect(convert(value, type)).toEqual(expected);
  });

  it.each([
    ["3.5", "long"],
    ["9223372036854775808", "long"],
    ["", "double"],
    [NaN, "decimal"],
    ["yes", "boolean"],
    ["2023-02-29", "date"],
    ["a/b", "name"],
    [{ a: 1 }, "string"],
  ])("refuses %o as a %s", (value, type) => {
    expect(tryConvert(value, type)).toBeUndefined();
    expect(() => convert(value, type)).toThrow(`cannot be converted to ${type.toUpperCase()}`);
  });
});

describe("comparison", () => {
  it("orders all values totally, and gives equal ones the same key", () => {
    const law = fc.property(anyValue, anyValue, anyValue, (a, b, c) => {
      expect(Math.sign(sortOrder(a, b)) + Math.sign(sortOrder(b, a))).toBe(0);
      expect(valueKey(a) === valueKey(b)).toBe(sortOrder(a, b) === 0);
      if (sortOrder(a, b) <= 0 && sortOrder(b, c) <= 0) expect(sortOrder(a, c)).toBeLessThanOrEqual(0);
    });
    fc.assert(law, { numRuns: 3000 });
  });

  it("treats IN as a chain of OR", () => {
    const law = fc.property(anyValue, fc.array(single, { maxLength: 3 }), (value, literals) => {
      expect(isAmong(literals)(value)).toBe(anyTrue(literals, (literal) => comparesTo("=", literal)(value)));
    });
    fc.assert(law, { numRuns: 2000 });
  });

  it.each([
    [5, "=", "5.0", true],
    ["10", "<", 9, true],
    [decimal("1.10"), "=", 1.1, true],
    [2n ** 53n + 1n, ">", 2 ** 53, true],
    [new Date("2024-01-02"), ">", "2024-01-01", true],
    [tagged("objectId", "64f0"), "=", "64f0", true],
    [5, "<>", "five", null],
    [NaN, "<>", 1, null],
    [null, "<>", 1, null],
    [[1, 10], ">", 3, true],
    [[], "=", 3, false],
  ])("finds %o %s %o to be %o", (value, operator, literal, expected) => {
    expect(comparesTo(operator, literal)(value)).toBe(expected);
  });
});

describe("LIKE", () => {
  it("agrees with a backtracking matcher", () => {
    const text = (...units) => fc.string({ unit: fc.constantFrom(...units), maxLength: 6 });
    const law = fc.property(text("a", "😀", "\n", "%", "_"), text("a", "😀", "\n"), (pattern, value) => {
      const oracle = new RegExp(`^${pattern.replaceAll("%", ".*").replaceAll("_", ".")}$`, "su");
      expect(compileLike(pattern)(value)).toBe(oracle.test(value));
    });
    fc.assert(law, { numRuns: 3000 });
  });

  it("takes escapes, and regex characters as themselves", () => {
    expect(["100%", "1000"].map(compileLike("100\\%"))).toEqual([true, false]);
    expect(["c++ (x)", "cc (x)"].map(compileLike("c++%(x)"))).toEqual([true, false]);
    expect(likePrefix("a\\_b_c%")).toBe("a_b");
  });

  it("ends on a pattern that would make a regex backtrack for ever", () => {
    expect(compileLike(`${"%a".repeat(400)}%b`)("a".repeat(100_000))).toBe(false);
  });
});

describe("full text", () => {
  const score = (expression, ...texts) => scoreTexts(parseTextSearch(expression), texts);

  it("splits text into lower-case words", () => {
    expect(wordsOf("Cafe\u0301 read_me.TXT 東京x")).toEqual(["café", "read", "me", "txt", "東", "京", "x"]);
    expect(wordsOf(`${"a".repeat(5000)} b`)).toEqual(["a".repeat(64), "b"]);
  });

  it("finds the same words in ASCII text whether or not other text follows it", () => {
    const unit = fc.oneof(fc.string({ unit: "binary-ascii", maxLength: 5 }), fc.constant("Long".repeat(17)));
    fc.assert(
      fc.property(
        fc.string({ unit }),
        (text) => void expect(wordsOf(`${text} é`)).toEqual([...wordsOf(text), "é"]),
      ),
    );
  });

  it.each([
    ["fox QUICK", true],
    ["qui", false],
    ["qui* f?x", true],
    ['"quick brown"', true],
    ['"brown quick"', false],
    ['"fox jumps"', false],
    ["fox -jumps", false],
    ['fox -"lazy dog"', true],
    ["cat dog OR fox", true],
  ])("decides %s", (expression, expected) => {
    expect(score(expression, "The quick, brown fox", "jumps") !== undefined).toBe(expected);
  });

  it("scores more occurrences and shorter texts higher", () => {
    expect(score("fox", "fox fox cat")).toBeGreaterThan(score("fox", "fox cat cat"));
    expect(score("fox", "fox")).toBeGreaterThan(score("fox", "fox cat cat"));
  });

  it.each(["", "...", "a OR", '"open'])("refuses %o", (expression) => {
    expect(() => parseTextSearch(expression)).toThrow("The full-text expression");
  });
});

describe("a search filter", () => {
  const field = (...names) => ({ kind: "property", names });
  const document = { mixins: ["mix:title"], properties: { items: [{ sku: "a" }, { sku: "b" }], no: null } };

  it.each([
    [{ kind: "compare", field: field("items", "sku"), operator: "=", value: "b" }, true],
    [{ kind: "not", filter: { kind: "compare", field: field("no"), operator: "=", value: 1 } }, null],
    [{ kind: "exists", field: field("no") }, false],
    [{ kind: "exists", field: field("constructor") }, false],
    [{ kind: "like", field: { kind: "name" }, pattern: "rep%" }, true],
    [{ kind: "type", types: ["mix:title"] }, true],
    [{ kind: "text", expression: "report b" }, true],
    [{ kind: "text", field: field("items"), expression: "report" }, false],
  ])("finds %j to be %o", (filter, expected) => {
    expect(matchesFilter(filter, "report.txt", document)).toBe(expected);
  });
});
