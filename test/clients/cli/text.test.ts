import fc from "fast-check";
import { afterEach, describe, expect, it, vi } from "vitest";
import {
  parseAmounts,
  parseAssignment,
  parseLists,
  parseProperties,
} from "../../../clients/cli/assignments.js";
import { milliseconds } from "../../../clients/cli/flags.js";
import { formatDuration, formatValue } from "../../../clients/cli/format.js";
import { jsonLine } from "../../../clients/cli/json.js";
import { printable as visible } from "../../../clients/cli/output.js";
import { withProgress } from "../../../clients/cli/progress.js";
import { Binary } from "../../../model/binary.js";
import { decimal, double, tagged } from "../../../model/scalar.js";

describe("assignments", () => {
  it.each([
    ["zip=01234", "zip", "01234"],
    ["url=a=b:=c", "url", "a=b:=c"],
    ["empty=", "empty", ""],
    ["jcr:title=Hi", "jcr:title", "Hi"],
    ["jcr:count:=5", "jcr:count", 5],
    ["weight:=5.0", "weight", double(5)],
    ["id:=9223372036854775807", "id", 2n ** 63n - 1n],
    ["huge:=9223372036854775808", "huge", decimal("9223372036854775808")],
    ['to:={"a":[null]}', "to", { a: [null] }],
  ])("read %s", (text, name, value) => {
    expect(parseAssignment(text)).toEqual([name, value]);
  });

  it.each([
    [["title"], [], /Write NAME=TEXT or NAME:=JSON/],
    [["=x"], [], /Write NAME=TEXT/],
    [["title:=Hello"], [], /For plain text, write title=TEXT/],
    [["due=2031-02-30"], ["due=date"], /cannot be converted to DATE/],
    [["due=1"], ["other=date"], /not being set/],
    [["due=1"], ["due=time"], /not a type/],
  ])("refuse %j with --as %j", (assignments, types, cause) => {
    expect(() => parseProperties(assignments, types)).toThrow(cause);
  });

  it("convert with --as, gather lists, and read amounts", () => {
    expect(parseProperties(["due=2031-05-31"], ["due=DATE"])).toEqual({ due: new Date("2031-05-31") });
    expect(parseLists(["a=x", "a:=1"])).toEqual({ a: ["x", 1] });
    expect(parseAmounts(["a=+1", "b:=-0.5"])).toEqual({ a: 1, b: -0.5 });
    expect(Object.keys(parseProperties(["__proto__=x"]))).toEqual(["__proto__"]);
  });
});

describe("output", () => {
  it("holds no control character, and is still the same text as JSON", () => {
    const controls = fc.constantFrom("\x1b", "\x7f", "\x9b", "\u202e", "\n", "\\", '"', "é", "😀");
    fc.assert(
      fc.property(fc.string({ unit: controls }), (text) => {
        expect(visible(text) + jsonLine(text)).not.toMatch(/[\p{Cc}\u202e]/u);
        expect(JSON.parse(jsonLine(text))).toBe(text);
      }),
    );
  });

  it.each([
    [2n ** 53n, '"9007199254740992"', "9007199254740992"],
    [double(5), "5", "5.0"],
    [NaN, '"NaN"', "NaN"],
    [decimal("1.10"), '"1.10"', "decimal(1.10)"],
    [new Date(-500), '"1969-12-31T23:59:59.500Z"', "1969-12-31T23:59:59.500Z"],
    [tagged("objectId", "64f0"), '"64f0"', "objectId(64f0)"],
    [new Binary({ data: Buffer.alloc(1536) }), '{"size":1536}', "binary, 1.5 KiB"],
    [{ a: ["5", null] }, '{"a":["5",null]}', '{a: ["5", null]}'],
  ])("spells %o", (value, json, text) => {
    expect([jsonLine(value), formatValue(value)]).toEqual([json, text]);
  });

  it("prints a duration as it can be typed", () => {
    fc.assert(fc.property(fc.nat(), (time) => void expect(milliseconds(formatDuration(time))).toBe(time)));
    expect(formatDuration(300_000)).toBe("5m");
    expect(() => milliseconds("30")).toThrow(/with its unit/);
  });
});

describe("progress", () => {
  const { isTTY } = process.stderr;
  afterEach(() => {
    process.stderr.isTTY = isTTY;
    vi.useRealTimers();
    vi.restoreAllMocks();
  });

  it.each([
    [true, 600, ["\r\x1b[K25%  1.0 KiB of 4.0 KiB  2.0 KiB/s  /a\\n", "\r\x1b[K"]],
    [true, 400, []],
    [false, 600, []],
  ])("with a terminal %s, after %i ms", async (hasTerminal, time, expected) => {
    vi.useFakeTimers();
    process.stderr.isTTY = hasTerminal;
    const write = vi.spyOn(process.stderr, "write").mockReturnValue(true);

    await withProgress("/a\n", 4096, async (report) => {
      report(1024);
      vi.advanceTimersByTime(time);
    });
    expect(write.mock.calls.flat()).toEqual(expected);
  });
});
