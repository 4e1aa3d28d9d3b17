import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { Binary } from "../../model/binary.js";
import { MAX_VALUE_DEPTH } from "../../model/limits.js";
import { double } from "../../model/scalar.js";
import { sameValue } from "../../model/value.js";
import { toValue } from "../../model/value-input.js";
import {
  durationFromWire,
  durationToWire,
  lifetimeFromWire,
  lifetimeToWire,
} from "../../proto/convert/time.js";
import { propertiesFromWire, valueFromWire, valueToWire } from "../../proto/convert/value.js";
import { Value } from "../../proto/gen/graftway/v1/value.js";
import { nested, value } from "./arbitraries.js";

const travel = (input) => valueFromWire(Value.decode(Value.encode(valueToWire(input)).finish()));
const message = ($case, content) => ({ kind: { $case, value: content } });
const handle = { sha256: "", sha1: "" };

describe("values on the wire", () => {
  it("arrive with the same type and content", () => {
    fc.assert(
      fc.property(value, (input) => {
        const output = travel(input);
        expect(sameValue(output, input)).toBe(true);
        expect(valueToWire(output)).toEqual(valueToWire(input));
      }),
      { numRuns: 500 },
    );
  });

  it.each([
    [5, "longValue", 5n],
    [double(5), "doubleValue", 5],
    [-0, "doubleValue", -0],
    [2n ** 63n - 1n, "longValue", 9223372036854775807n],
    [new Date(-500), "dateValue", { seconds: -1n, nanos: 500_000_000 }],
    [false, "booleanValue", false],
    ["", "stringValue", ""],
    [[], "listValue", { values: [] }],
  ])("send %o as %s", (input, field, content) => {
    expect(Value.decode(Value.encode(valueToWire(input)).finish())).toEqual(message(field, content));
  });

  it("keep __proto__ as a name", () => {
    const output = travel(JSON.parse('{"__proto__": {"admin": true}}'));

    expect(Object.entries(output)).toEqual([["__proto__", { admin: true }]]);
    expect(Object.getPrototypeOf(output)).toBe(Object.prototype);
  });

  it("nest as deep as the model allows, past the limit of protobuf parsers", () => {
    const deepest = toValue(nested(MAX_VALUE_DEPTH + 1));
    expect(travel(deepest)).toEqual(deepest);

    expect(() => toValue(nested(MAX_VALUE_DEPTH + 2))).toThrow(/nests deeper/);
    expect(() => travel(nested(MAX_VALUE_DEPTH + 2))).toThrow(/nests deeper than 128/);
  });

  it("do not carry a binary's stream", () => {
    const output = travel(new Binary({ size: 3, open: async function* () {} }));
    expect(output).toMatchObject({ size: 3, hasBytes: false });
  });

  it.each([
    ["no field", {}, /none of its fields/],
    ["a decimal with a comma", message("decimalValue", "1,5"), /not a decimal/],
    ["the year 10000", message("dateValue", { seconds: 253402300800n, nanos: 0 }), /years 1 to 9999/],
    ["negative nanoseconds", message("dateValue", { seconds: 0n, nanos: -1 }), /not a date/],
    ["a name with a slash", message("nameValue", "a/b"), /cannot be a name/],
    ["a path with index 0", message("pathValue", "/a[0]"), /sibling index/],
    ["no tag", message("taggedValue", { tag: "", text: "x" }), /no tag/],
    ["a hash that is not hex", message("binaryValue", { ...handle, sha256: "../x" }), /not a SHA-256/],
    ["a size of 2^63", message("binaryValue", { ...handle, size: 2n ** 63n }), /too large/],
    ["broken nested bytes", message("nestedValue", Buffer.from([0x72, 0x7f])), /nested_value must hold/],
    [
      "a nested scalar",
      message("nestedValue", Value.encode(valueToWire(1)).finish()),
      /nested_value must hold/,
    ],
  ])("are refused with %s, naming the property", (_, bad, cause) => {
    const decode = () => propertiesFromWire(new Map([["price", bad]]));

    expect(decode).toThrow(cause);
    expect(decode).toThrow(
      expect.objectContaining({ kind: "invalid", message: expect.stringContaining('"price"') }),
    );
  });
});

describe("durations on the wire", () => {
  it("keep every millisecond, and forever", () => {
    const milliseconds = fc.oneof(fc.integer({ min: 0, max: 10 ** 13 }), fc.constantFrom(0, Infinity));
    fc.assert(
      fc.property(milliseconds, (time) => void expect(lifetimeFromWire(lifetimeToWire(time))).toBe(time)),
    );
  });

  it("cannot be negative", () => {
    expect(() => durationToWire(-1)).toThrow(/0 or more/);
    expect(() => durationToWire(NaN)).toThrow(/0 or more/);
    expect(() => durationFromWire({ seconds: -1n, nanos: 0 })).toThrow(/negative/);
  });
});
