import Big from "big.js";
import { BSONType, Decimal128 } from "mongodb";
import { Binary } from "../../../model/binary.js";
import { decimal, double, isDecimalText, long, tagged } from "../../../model/scalar.js";
import { isDateInRange } from "../../../model/value-input.js";
import { type Properties, setField, type Value } from "../../../model/value.js";
import { bytesOf, type Element, stringAt, visitFields } from "./element.js";
import { readTagged } from "./tagged.js";

const GENERIC_BINARY = 0;
const SMALL_DECIMAL = /^-?\d(?:\.(\d+))?E-(\d\d?)$/;

export function readProperties(object: Element): Properties {
  const properties: Record<string, Value> = {};
  visitFields(object, (name, field) => setField(properties, name, readValue(field)));
  return properties;
}

export function readValue(element: Element): Value {
  const { bytes, type, at } = element;
  switch (type) {
    case BSONType.string:
      return stringAt(bytes, at);
    case BSONType.int:
      return bytes.readInt32LE(at);
    case BSONType.long:
      return readLong(element);
    case BSONType.double:
      return double(bytes.readDoubleLE(at));
    case BSONType.decimal:
      return readDecimal(element);
    case BSONType.bool:
      return bytes[at] === 1;
    case BSONType.null:
      return null;
    case BSONType.object:
      return readProperties(element);
    case BSONType.array:
      return readList(element);
    case BSONType.date: {
      const time = Number(readLong(element));
      return isDateInRange(time) ? new Date(time) : readTagged(element);
    }
    case BSONType.binData:
      if (bytes[at + 4] !== GENERIC_BINARY) return readTagged(element);
      // A copy, so that a cached value does not hold on to the whole reply.
      return new Binary({ data: Buffer.from(bytesOf(element).subarray(5)) });
    default:
      return readTagged(element);
  }
}

function readList(array: Element): Value[] {
  const items: Value[] = [];
  visitFields(array, (_index, item) => items.push(readValue(item)));
  return items;
}

function readLong({ bytes, at }: Element): number | bigint {
  const value = bytes.readInt32LE(at + 4) * 2 ** 32 + bytes.readUInt32LE(at);
  return Number.isSafeInteger(value) ? value : long(bytes.readBigInt64LE(at));
}

function readDecimal(element: Element): Value {
  const text = new Decimal128(bytesOf(element)).toString();
  if (!isDecimalText(text)) return tagged("decimal128", text);

  // MongoDB prints 0.00000010 as 1.0E-7, which is not how anyone wrote it.
  const [, fraction = "", exponent] = SMALL_DECIMAL.exec(text) ?? [];
  if (exponent === undefined) return decimal(text);

  const digits = new Big(text).abs().toFixed(fraction.length + Number(exponent));
  return decimal(text.startsWith("-") ? `-${digits}` : digits);
}
