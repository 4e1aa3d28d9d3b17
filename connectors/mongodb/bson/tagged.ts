import {
  Binary,
  BSON,
  BSONRegExp,
  BSONSymbol,
  BSONType,
  Code,
  Decimal128,
  MaxKey,
  MinKey,
  ObjectId,
  Timestamp,
  UUID,
} from "mongodb";
import { type Scalar, tagged } from "../../../model/scalar.js";
import { bytesOf, type Element, endOfText, MIN_KEY, stringAt } from "./element.js";

export const OBJECT_ID = /^[0-9a-f]{24}$/;
export const UUID_TEXT = /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/;

/** The subtype of BinData that repeats its length. */
const OLD_BINARY = 2;

/** Covers the text of every tagged value but an ObjectId, a UUID and a symbol. Searches rely on that. */
export const RARE_TEXT =
  /^(\/|(BinData|Timestamp|Date|Code|DBPointer)\(|(MinKey|MaxKey|undefined|NaN|-?Infinity)$)/;

/** The BSON values that the model has no type for. */
export function readTagged(element: Element): Scalar {
  const { bytes, type, at } = element;
  switch (type) {
    case BSONType.objectId:
      return tagged("objectId", bytes.toString("hex", at, at + 12));
    case BSONType.binData:
      return readBinData(element);
    case BSONType.timestamp:
      return tagged("timestamp", `Timestamp(${bytes.readUInt32LE(at + 4)}, ${bytes.readUInt32LE(at)})`);
    case BSONType.date:
      return tagged("date", `Date(${bytes.readBigInt64LE(at)})`);
    case BSONType.regex: {
      const end = endOfText(bytes, at);
      const flags = bytes.toString("utf8", end + 1, endOfText(bytes, end + 1));
      return tagged("regex", `/${bytes.toString("utf8", at, end)}/${flags}`);
    }
    case BSONType.symbol:
      return tagged("symbol", stringAt(bytes, at));
    case BSONType.javascript:
      return tagged("javascript", `Code(${stringAt(bytes, at)})`);
    case BSONType.javascriptWithScope: {
      const scope = bytesOf({ bytes, type: BSONType.object, at: at + 8 + bytes.readInt32LE(at + 4) });
      return tagged("javascriptWithScope", `Code(${stringAt(bytes, at + 4)}, ${scope.toString("base64")})`);
    }
    case BSONType.dbPointer: {
      const id = bytesOf(element).subarray(-12).toString("hex");
      return tagged("dbPointer", `DBPointer(${stringAt(bytes, at)}, ${id})`);
    }
    case MIN_KEY:
      return tagged("minKey", "MinKey");
    case BSONType.maxKey:
      return tagged("maxKey", "MaxKey");
    default:
      return tagged("undefined", "undefined");
  }
}

function readBinData(element: Element): Scalar {
  const subtype = element.bytes.readUInt8(element.at + 4);
  const data = bytesOf(element).subarray(subtype === OLD_BINARY ? 9 : 5);

  if (subtype === Binary.SUBTYPE_UUID && data.length === 16) return tagged("uuid", new UUID(data).toString());
  return tagged("binData", `BinData(${subtype}, ${data.toString("base64")})`);
}

interface TagWriter {
  readonly form: RegExp;
  readonly make: (text: string, first: string, second: string) => unknown;
}

/** The driver cannot write `undefined` and `dbPointer`, which MongoDB has deprecated. */
const WRITERS = new Map<string, TagWriter>([
  ["objectId", { form: OBJECT_ID, make: (text) => new ObjectId(text) }],
  ["uuid", { form: UUID_TEXT, make: (text) => new UUID(text) }],
  ["binData", { form: /^BinData\((\d+), ([\w+/=]*)\)$/, make: (_, subtype, data) => binData(subtype, data) }],
  [
    "timestamp",
    { form: /^Timestamp\((\d+), (\d+)\)$/, make: (_, t, i) => new Timestamp({ t: Number(t), i: Number(i) }) },
  ],
  ["date", { form: /^Date\((-?\d+)\)$/, make: (_, time) => new FarDate(Number(time)) }],
  ["regex", { form: /^\/(.*)\/([a-z]*)$/s, make: (_, pattern, flags) => new BSONRegExp(pattern, flags) }],
  ["symbol", { form: /^/, make: (text) => new BSONSymbol(text) }],
  ["javascript", { form: /^Code\((.*)\)$/s, make: (_, code) => new Code(code) }],
  [
    "javascriptWithScope",
    { form: /^Code\((.*), ([\w+/=]+)\)$/s, make: (_, code, scope) => scoped(code, scope) },
  ],
  ["decimal128", { form: /^(NaN|-?Infinity)$/, make: (text) => Decimal128.fromString(text) }],
  ["minKey", { form: /^MinKey$/, make: () => new MinKey() }],
  ["maxKey", { form: /^MaxKey$/, make: () => new MaxKey() }],
]);

/** Undefined unless the driver can write a value that reads back as this very tag and text. */
export function writeTagged(tag: string, text: string): unknown {
  const writer = WRITERS.get(tag);
  const match = writer?.form.exec(text);
  if (!writer || !match) return undefined;

  try {
    const value = writer.make(text, match[1] ?? "", match[2] ?? "");
    return tag === "decimal128" || readsBackAs(value, tag, text) ? value : undefined;
  } catch (error) {
    if (BSON.BSONError.isBSONError(error)) return undefined;
    throw error;
  }
}

function readsBackAs(value: unknown, tag: string, text: string): boolean {
  const bytes = Buffer.from(BSON.serialize({ "": value }));
  const read = readTagged({ bytes, type: bytes.readUInt8(4), at: 6 });
  return read.tag === tag && read.text === text;
}

function binData(subtype: string, base64: string): Binary {
  return Binary.createFromBase64(base64, Number(subtype));
}

function scoped(code: string, scope: string): Code {
  return new Code(
    code,
    BSON.deserialize(Buffer.from(scope, "base64"), { promoteValues: false, bsonRegExp: true }),
  );
}

/** BSON dates reach further than JavaScript's, and the driver asks a date only for its time. */
class FarDate extends Date {
  constructor(private readonly time: number) {
    super(time);
  }

  override getTime(): number {
    return this.time;
  }
}
