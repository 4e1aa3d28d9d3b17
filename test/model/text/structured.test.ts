import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { GraftwayError } from "../../../model/error.js";
import { decimal, double, Scalar } from "../../../model/scalar.js";
import { parseStructured } from "../../../model/text/structured.js";
import { parseYamlDocuments } from "../../../model/text/yaml.js";

const json = (text) => parseStructured(Buffer.from(text), "a.json");
const yaml = (text) => parseStructured(Buffer.from(text), "a.yaml");

describe.each([
  ["JSON", json],
  ["YAML", yaml],
])("%s", (_, parse) => {
  it.each([
    ["42", 42],
    ["9223372036854775807", 2n ** 63n - 1n],
    ["-9223372036854775808", -(2n ** 63n)],
    ["9223372036854775808", decimal("9223372036854775808")],
    ["0.30000000000000004", 0.1 + 0.2],
    ["3.14159265358979323846", decimal("3.14159265358979323846")],
    ["5.0", double(5)],
    ["1e400", decimal("1e400")],
    ["1e-400", decimal("1e-400")],
  ])("reads %s without loss", async (text, value) => {
    expect(await parse(`[${text}]`)).toEqual([value]);
  });

  it("refuses a repeated key, and says where it is", async () => {
    await expect(parse('{"a": 1,\r\n "a": 2}')).rejects.toThrow(/^a\.\w+:2:2: the key "a" is repeated/);
  });

  it("keeps __proto__ as data", async () => {
    expect(Object.entries(await parse('{"__proto__": {"x": 1}}'))).toEqual([["__proto__", { x: 1 }]]);
  });

  it.each([200, 20_000])("refuses %i levels of nesting", async (depth) => {
    await expect(parse("[".repeat(depth) + "]".repeat(depth))).rejects.toThrow("deeper than 128 levels");
  });

  it("agrees with JSON.parse", async () => {
    function asNumber(key, value) {
      return typeof value === "bigint" || this[key] instanceof Scalar ? Number(value) : value;
    }
    await fc.assert(
      fc.asyncProperty(fc.json(), async (text) => {
        expect(JSON.stringify(await parse(text), asNumber)).toBe(JSON.stringify(JSON.parse(text)));
      }),
    );
  });

  it("answers any text with a value or an error that has a place", async () => {
    const pieces = fc.constantFrom(..."{}[],:\"'\\\n -&*!|>?#%a1.e", "<<", "true", "---");
    await fc.assert(
      fc.asyncProperty(fc.array(pieces, { maxLength: 20 }), async (text) => {
        const error = await parse(text.join("")).then(
          () => undefined,
          (thrown) => thrown,
        );
        expect(!error || (error instanceof GraftwayError && /^a\.\w+:\d+:\d+: /.test(error.message))).toBe(
          true,
        );
      }),
      { numRuns: 1000 },
    );
  });
});

describe("JSON alone", () => {
  it.each([
    ['{"a": 1,}', '1:9: expected a key in double quotes, not "}". Remove the comma'],
    ["// note\n{}", "JSON has no comments"],
    ["{'a': 1}", "straight double quotes"],
    ["[NaN]", "JSON has no NaN"],
    ["```json\n{}\n```", "Remove the ``` lines"],
    ["[007]", "1:2: a number cannot start with 0"],
    ['["C:\\docs"]', "1:5: this is no JSON escape"],
    ['["a\n', "1:4: expected a closing quote"],
    ["{}\n{}", "2:1: expected the end of the file"],
    ["", "expected a value, but the file ends"],
  ])("explains what is wrong with %j", async (text, message) => {
    await expect(json(text)).rejects.toThrow(message);
  });
});

describe("YAML alone", () => {
  it("keeps as text what only looks like a number, a boolean or a date", async () => {
    expect(await yaml("[007, no, 12:30, 2024-01-02, 0x1F]")).toEqual([
      "007",
      "no",
      "12:30",
      "2024-01-02",
      31,
    ]);
    expect(await yaml("1.0: a\r1: b\r")).toEqual({ "1.0": "a", 1: "b" });
  });

  it("follows aliases and merges, with a mapping's own keys first", async () => {
    const value = await yaml("base: &base {a: 1, b: 2}\nmine: {b: 3, <<: *base}");
    expect(value.mine).toEqual({ a: 1, b: 3 });
  });

  it("bounds what aliases expand to, in size and in depth", async () => {
    const chain = (length, width) =>
      Array.from({ length }, (_, i) => `k${i + 1}: &k${i + 1} [${`*k${i},`.repeat(width)}]`).join("\n");

    await expect(yaml(`k0: &k0 x\n${chain(9, 9)}`)).rejects.toThrow("aliases expand to more than");
    await expect(yaml(`k0: &k0 x\n${chain(200, 1)}`)).rejects.toThrow("deeper than 128 levels");
    await expect(yaml("&a [*a]")).rejects.toThrow("no complete anchor");
  });

  it.each([
    ["a:\u00A01\nb: 2", "1:1: this line has a no-break space"],
    ["a:\n\u00A0\u00A0b: 2", "2:1: this line has a no-break space"],
    ["```yaml\na: 1\n```", "1:1: remove the ``` lines"],
    ["a:1\nb: 2", "with a space after the colon"],
    ["a:\n\tb: 2", "2:1: YAML is indented with spaces"],
  ])("explains what is wrong with %j", async (text, message) => {
    await expect(yaml(text)).rejects.toThrow(message);
  });

  it("takes several documents only when asked to", async () => {
    await expect(yaml("a: 1\n---\nb: 2")).rejects.toThrow("a.yaml:2:1: a second document");
    expect(await yaml("---\na: 1\n---\n")).toEqual({ a: 1 });
    expect(parseYamlDocuments("a: 1\n---\nb: 2", "a.yaml")).toEqual([{ a: 1 }, { b: 2 }]);
  });

  it.each(["!hunter2", "*hunter2", "|hunter2", '"a" hunter2', "]hunter2"])(
    "does not repeat the bad value %s, which may be a secret",
    async (value) => {
      await expect(yaml(`password: ${value}`)).rejects.toThrow(/^a\.yaml:1:\d+: (?!.*hunter2)/);
    },
  );
});
