import fc from "fast-check";
import { BSON, Double, Int32 } from "mongodb";
import { expect, it } from "vitest";
import { rootOf } from "../../../connectors/mongodb/bson/element.js";
import { readProperties } from "../../../connectors/mongodb/bson/read.js";
import { restate, serialize, toBson, toElement } from "../../../connectors/mongodb/bson/write.js";
import { idOfName, nameOfId, nameOfText, textOfName } from "../../../connectors/mongodb/names.js";
import { isName } from "../../../model/name.js";
import { tagged } from "../../../model/scalar.js";
import { HEX, IDS, STORED } from "./samples.js";

const pieces = [
  "~",
  "7",
  "0",
  "-",
  ":",
  "/",
  "%",
  "2F",
  ".",
  "\0",
  "string",
  "object",
  "bson",
  "date",
  "{}",
  '{"a":1}',
  HEX,
];
const text = fc.string({ unit: fc.constantFrom(...pieces), maxLength: 5 });
const scalar = fc.oneof(
  text,
  fc.integer().map((n) => new Int32(n)),
  fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n),
  fc.double().map((n) => new Double(n)),
  fc.date({ noInvalidDate: true }),
  fc.constantFrom(...Object.values(STORED).filter((value) => !Array.isArray(value))),
);
const key = fc.constantFrom(
  "a",
  "Aa",
  "BB",
  "é",
  "Ã©",
  "1",
  "0",
  "$oid",
  "$date",
  "a.b",
  "__proto__",
  "toBSON",
  "",
);
const { object } = fc.letrec((tie) => ({
  value: fc.oneof({ maxDepth: 3 }, scalar, fc.array(tie("value"), { maxLength: 3 }), tie("object")),
  object: fc.array(fc.tuple(key, tie("value")), { maxLength: 4 }).map((fields) => new Map(fields)),
}));

it("writes back the very bytes that it read", () => {
  fc.assert(
    fc.property(object, (document) => {
      const bytes = serialize(document);
      expect(serialize(restate(rootOf(bytes), "test"))).toEqual(bytes);
    }),
    { numRuns: 500 },
  );
});

it("gives every _id a valid name that leads back to it", () => {
  fc.assert(
    fc.property(fc.oneof(scalar, object), (id) => {
      const name = nameOfId(toElement(id));
      const widened = id instanceof Int32 ? BigInt(id.value) : id;

      expect(isName(name)).toBe(true);
      expect(toElement(idOfName(name)).bytes).toEqual(toElement(widened).bytes);
    }),
    { numRuns: 1000 },
  );
});

it("accepts no second spelling of an _id, and survives any name", () => {
  const typed = fc
    .tuple(fc.constantFrom(...IDS.map(([, name]) => name.split(":")[0])), text)
    .map((parts) => parts.join(":"));
  fc.assert(
    fc.property(fc.oneof(text, typed).filter(isName), (name) => {
      const id = idOfName(name);
      expect(id === undefined ? name : nameOfId(toElement(id))).toBe(name);
    }),
    { numRuns: 2000 },
  );
  for (const name of [
    "~07",
    "~-0",
    "~string:abc",
    "~double:2.0",
    "~9223372036854775808",
    "~bson:AAAA",
    "~date:soon",
  ]) {
    expect(idOfName(name), name).toBeUndefined();
  }
});

it("gives every filename a valid name that leads back to it", () => {
  fc.assert(
    fc.property(text, (filename) => {
      expect(isName(nameOfText(filename))).toBe(true);
      expect(textOfName(nameOfText(filename))).toBe(filename);
    }),
  );
});

it("reads the deprecated types that the driver cannot write, and refuses to write them", () => {
  const pointer = `0c7000020000006300${HEX}`;
  const bytes = Buffer.from(`00000000067500${pointer}00`, "hex");
  bytes.writeInt32LE(bytes.length);
  expect(Object.keys(BSON.deserialize(bytes))).toEqual(["u", "p"]);

  const properties = readProperties(rootOf(bytes));
  expect(properties).toEqual({
    u: tagged("undefined", "undefined"),
    p: tagged("dbPointer", `DBPointer(c, ${HEX})`),
  });
  expect(() => toBson(properties.p, "p")).toThrow(/"p" cannot be stored in MongoDB/);
});
