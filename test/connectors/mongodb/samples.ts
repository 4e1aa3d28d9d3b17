import {
  Binary,
  BSONRegExp,
  BSONSymbol,
  Code,
  DBRef,
  Decimal128,
  Double,
  Int32,
  Long,
  MaxKey,
  MinKey,
  ObjectId,
  Timestamp,
  UUID,
} from "mongodb";
import { Binary as Bytes } from "../../../model/binary.js";
import { decimal, double, tagged } from "../../../model/scalar.js";

export const HEX = "64f0a1b2c3d4e5f601234567";
export const UUID_TEXT = "123e4567-e89b-42d3-a456-426614174000";

/** The driver writes whatever time a date claims. */
export function farDate(time) {
  return Object.assign(new Date(0), { getTime: () => time });
}

/** Each kind of `_id`, and its name. */
export const IDS = [
  [new MinKey(), "~minKey:MinKey"],
  [null, "~null:"],
  [new Double(NaN), "~double:NaN"],
  [new Int32(-1), "~-1"],
  [new Double(2), "~double:2"],
  [Decimal128.fromString("3.50"), "~decimal:3.50"],
  [new Int32(7), "~7"],
  [Long.fromString("9007199254740993"), "~9007199254740993"],
  ["", "~string:"],
  ["..", "~string:.."],
  ["100%", "100%"],
  [HEX, `~string:${HEX}`],
  ["7", "7"],
  ["photo[2]", "photo[2]"],
  ["x/y", "~string:x%2Fy"],
  ["~7", "~string:~7"],
  ["~draft", "~draft"],
  [
    new Map([
      ["2", 1],
      ["1", 1],
    ]),
    "~bson:EwAAABAyAAEAAAAQMQABAAAAAA",
  ],
  [{ a: 1 }, '~object:{"a":1}'],
  [{ a: Long.fromInt(2) }, '~object:{"a":{"$numberLong":"2"}}'],
  [new Binary(Buffer.from([0, 255])), "~binary:00ff"],
  [new UUID(UUID_TEXT), `~uuid:${UUID_TEXT}`],
  [new ObjectId(HEX), HEX],
  [new ObjectId("f".repeat(24)), "f".repeat(24)],
  [false, "~boolean:false"],
  [new Date(0), "~date:1970-01-01T00:00:00.000Z"],
  [farDate(2 ** 62), "~date:Date(4611686018427387904)"],
  [new Timestamp({ t: 1, i: 2 }), "~timestamp:Timestamp(1, 2)"],
  [new MaxKey(), "~maxKey:MaxKey"],
];

/** Each BSON type, and the value that it reads as. */
export const VALUES = {
  int: [new Int32(5), 5],
  long: [Long.fromInt(5), 5],
  bigLong: [Long.fromString("9007199254740993"), 9007199254740993n],
  negativeLong: [Long.fromString("-4294967297"), -4294967297],
  wholeDouble: [new Double(5), double(5)],
  negativeZero: [new Double(-0), -0],
  nan: [NaN, NaN],
  decimal: [Decimal128.fromString("1.10"), decimal("1.10")],
  smallDecimal: [Decimal128.fromString("-0.00000010"), decimal("-0.00000010")],
  decimalNan: [Decimal128.fromString("NaN"), tagged("decimal128", "NaN")],
  text: ["a\0😀", "a\0😀"],
  boolean: [false, false],
  null: [null, null],
  date: [new Date(-500), new Date(-500)],
  farDate: [farDate(2 ** 62), tagged("date", "Date(4611686018427387904)")],
  bytes: [new Binary(Buffer.from("hi")), new Bytes({ data: Buffer.from("hi") })],
  oldBytes: [new Binary(Buffer.from("hi"), 2), tagged("binData", "BinData(2, aGk=)")],
  ownBytes: [new Binary(Buffer.from("hi"), 128), tagged("binData", "BinData(128, aGk=)")],
  uuid: [new UUID(UUID_TEXT), tagged("uuid", UUID_TEXT)],
  objectId: [new ObjectId(HEX), tagged("objectId", HEX)],
  regex: [new BSONRegExp("(?<=a)++/\\h", "ix"), tagged("regex", "/(?<=a)++/\\h/ix")],
  timestamp: [new Timestamp({ t: 2 ** 32 - 1, i: 2 }), tagged("timestamp", "Timestamp(4294967295, 2)")],
  symbol: [new BSONSymbol("s"), tagged("symbol", "s")],
  code: [new Code("f(1, 2)"), tagged("javascript", "Code(f(1, 2))")],
  scoped: [new Code("x", { x: 1 }), tagged("javascriptWithScope", "Code(x, DAAAABB4AAEAAAAA)")],
  minKey: [new MinKey(), tagged("minKey", "MinKey")],
  maxKey: [new MaxKey(), tagged("maxKey", "MaxKey")],
  dbRef: [new DBRef("c", new ObjectId(HEX)), { $ref: "c", $id: tagged("objectId", HEX) }],
  list: [
    [new Int32(1), Long.fromInt(2), [new Int32(3)]],
    [1, 2, [3]],
  ],
  numbered: [
    new Map([
      ["2", new Int32(1)],
      ["1", Long.fromInt(1)],
    ]),
    { 1: 1, 2: 1 },
  ],
  lookalike: [new Map([["_bsontype", "Long"]]), { _bsontype: "Long" }],
};

export const STORED = Object.fromEntries(Object.entries(VALUES).map(([name, [stored]]) => [name, stored]));
export const READ = Object.fromEntries(Object.entries(VALUES).map(([name, [, read]]) => [name, read]));
