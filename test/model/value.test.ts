import { describe, expect, it } from "vitest";
import { Binary, sliceBytes } from "../../model/binary.js";
import { Path } from "../../model/path.js";
import { decimal, double, long, tagged, uri } from "../../model/scalar.js";
import { leavesOf, mapLeaves, patchProperties, propertyOf, sameValue, typed } from "../../model/value.js";
import { decodeValue, encodeValue } from "../../model/value-codec.js";
import { toProperties, toValue } from "../../model/value-input.js";
import { fails, law, values } from "./arbitraries.js";

const stored = (value) => JSON.stringify(encodeValue(value));

describe("types", () => {
  it.each([
    [5, "long"],
    [long(2n ** 63n - 1n), "long"],
    [double(5), "double"],
    [0.5, "double"],
    [-0, "double"],
    [2 ** 53, "double"],
    [decimal("1.10"), "decimal"],
    [tagged("objectId", "64f0"), "tagged"],
    [[], "list"],
    [{ type: "uri", text: "x" }, "object"],
  ])("takes %s for a %s", (value, type) => {
    expect(typed(value).type).toBe(type);
  });

  it("refuses a long past 64 bits, and a decimal that is not one", () => {
    expect(() => long(2n ** 63n)).toThrow(fails("invalid", "64-bit"));
    for (const text of ["", "1,5", "NaN", "1e", "9".repeat(1001)])
      expect(() => decimal(text)).toThrow(fails("invalid"));
  });

  it("cuts a range of bytes short at the end", () => {
    expect([...sliceBytes(Uint8Array.of(1, 2, 3), { offset: 1, length: 9 })]).toEqual([2, 3]);
  });
});

describe("equality", () => {
  it.each([
    [5, 5n, true],
    [NaN, NaN, true],
    [{ a: 1, b: 2 }, { b: 2, a: 1 }, true],
    [5, double(5), false],
    [0, -0, false],
    [decimal("1.1"), decimal("1.10"), false],
    [uri("a"), "a", false],
    [tagged("a", "x"), tagged("b", "x"), false],
    [[], {}, false],
    [{ a: null }, {}, false],
    [new Binary({ data: Buffer.from("a") }), new Binary({ size: 1 }), false],
  ])("of %o and %o is %s, either way round", (a, b, expected) => {
    expect([sameValue(a, b), sameValue(b, a)]).toEqual([expected, expected]);
  });
});

describe("the stored form", () => {
  it("brings every value back through JSON", () => {
    law(values, (value) => {
      const back = decodeValue(JSON.parse(stored(value)));
      expect(back).toEqual(value);
      expect([sameValue(back, value), stored(back)]).toEqual([true, stored(value)]);
    });
  });

  it("stays as it is, since stores hold it", () => {
    expect(stored({ a: [2n ** 60n, double(5), -0, new Date(-500), tagged("t", "x"), 1.5] })).toBe(
      '["object",{"a":["list",[["long","1152921504606846976"],["double","5"],["number","-0"],["date",-500],["tagged","x","t"],1.5]]}]',
    );
  });
});

describe("values from outside", () => {
  it("pass unchanged if they are values already", () => {
    law(values, (value) => expect(stored(toValue(value))).toBe(stored(value)));
  });

  it("are converted, and copied so that their owner cannot change them", () => {
    const input = {
      bytes: Uint8Array.of(1),
      list: [undefined],
      url: new URL("x:y"),
      path: Path.root,
      no: undefined,
    };
    const properties = toProperties(input);
    input.bytes[0] = 2;

    const types = Object.values(properties).map((value) => typed(value).type);
    expect([types, properties.list, [...properties.bytes.data]]).toEqual([
      ["binary", "list", "uri", "path"],
      [null],
      [1],
    ]);
  });

  it.each([new Map(), () => 1, new Date(NaN), new Date(2 ** 50)])(
    "are refused by name if they are %s",
    (bad) => {
      expect(() => toProperties({ outer: { inner: bad } })).toThrow(fails("invalid", '"outer"'));
    },
  );

  it("may not hold themselves", () => {
    const cycle = [];
    cycle.push(cycle);
    expect(() => toValue(cycle)).toThrow(fails("exhausted", "128"));
  });
});

describe("properties", () => {
  it("treat __proto__ as any other name, and a patch leaves the rest alone", () => {
    const patched = patchProperties({ kept: 1, gone: 2 }, JSON.parse('{"__proto__": {"x": 1}}'), ["gone"]);
    expect(JSON.stringify(patched)).toBe('{"kept":1,"__proto__":{"x":1}}');
    expect([propertyOf(patched, "x"), propertyOf(patched, "toString")]).toEqual([undefined, undefined]);
  });

  it("have each leaf mapped once, in place", () => {
    law(values, (value) => {
      const met = [];
      const mapped = mapLeaves(value, (leaf) => (met.push(leaf), leaf));
      expect([stored(mapped), met]).toEqual([stored(value), [...leavesOf(value)]]);
    });
  });
});
