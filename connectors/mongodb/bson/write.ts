import { Binary, BSON, BSONType, Decimal128, Double, Int32 } from "mongodb";
import type { Steps } from "../../../model/async/steps.js";
import { GraftwayError, hasKind, quote } from "../../../model/error.js";
import { isList, type Properties, propertyOf, typed, type Value } from "../../../model/value.js";
import { bytesOf, eachField, type Element, fieldsOf, visitFields } from "./element.js";
import { readValue } from "./read.js";
import { writeTagged } from "./tagged.js";

/** MongoDB's limit on one document. */
export const MAX_DOCUMENT_BYTES = 16 * 1024 * 1024;

const ITEMS_PER_STEP = 1000;

/** A Map keeps numeric names in their place, and to the driver none of its keys is special. */
export type BsonFields = Map<string, unknown>;

/**
 * A value as the driver writes it. `before` is what it replaces: integers keep that one's width where they
 * fit, and fields keep its order. `name` is for messages.
 */
export function toBson(value: Value, name: string, before?: Element): unknown {
  if (typeof value === "string" || typeof value === "boolean") return value;

  const item = typed(value);
  switch (item.type) {
    case "null":
    case "date":
      return item.value;
    case "long": {
      const staysNarrow = before?.type === BSONType.int && BigInt.asIntN(32, item.value) === item.value;
      return staysNarrow ? new Int32(Number(item.value)) : item.value;
    }
    case "double":
      return new Double(item.value);
    case "decimal":
      return (
        toDecimal128(item.value) ?? refuse(name, `the decimal ${quote(item.value)}`, "Round it to 34 digits.")
      );
    case "binary":
      return item.value.data
        ? new Binary(item.value.data)
        : refuse(name, "a binary without its bytes", "Upload them.");
    case "tagged":
      return (
        writeTagged(item.tag, item.value) ??
        refuse(name, `${quote(item.value)} with the tag ${quote(item.tag)}`, "Write it as a string.")
      );
    case "list": {
      const items: Element[] = [];
      if (before?.type === BSONType.array)
        visitFields(before, (_index, old) => items.push(old) >= item.value.length);
      return item.value.map((element, i) => toBson(element, name, items[i] ?? items.at(-1)));
    }
    case "object":
      return toBsonFields(item.value, before, name);
    default:
      return refuse(name, `a ${item.type} value`, "BSON has no such type: write it as a string.");
  }
}

/** As `toBson`, in steps if it is a long list. Adding one item to a stored list sets all of it. */
export function* toBsonInSteps(value: Value, name: string, before?: Element): Steps<unknown> {
  if (!isList(value) || value.length < ITEMS_PER_STEP) return toBson(value, name, before);

  const earlier = before?.type === BSONType.array ? eachField(before) : undefined;
  const items: unknown[] = [];
  let old: Element | undefined;
  for (const item of value) {
    const next = earlier?.next();
    if (next && !next.done) old = next.value.field;
    if (items.push(toBson(item, name, old)) % ITEMS_PER_STEP === 0) yield;
  }
  return items;
}

export function toBsonFields(properties: Properties, before?: Element, owner?: string): BsonFields {
  const earlier = before && fieldsOf(before);
  const names = earlier ? new Set([...earlier.keys(), ...Object.keys(properties)]) : Object.keys(properties);
  const fields: BsonFields = new Map();

  for (const name of names) {
    const value = propertyOf(properties, name);
    if (value !== undefined) fields.set(name, toBsonField(name, value, owner, earlier?.get(name)));
  }
  return fields;
}

/** A new document. `id` wins over an `_id` among the properties, which a copy brings along. */
export function toBsonDocument(id: unknown, properties: Properties): BsonFields {
  const fields: BsonFields = new Map();
  fields.set("_id", id);
  for (const name of Object.keys(properties)) {
    const value = properties[name];
    if (name !== "_id" && value !== undefined) fields.set(name, toBsonField(name, value));
  }
  return fields;
}

function toBsonField(name: string, value: Value, owner = name, before?: Element): unknown {
  if (name.includes("\0")) refuse(owner, "a name with a NUL character", "Rename it.");
  return toBson(value, owner, before);
}

/** A stored value as the driver writes it, such as an `_id` for a filter. */
export function restate(element: Element, name: string): unknown {
  return toBson(readValue(element), name, element);
}

/** As `restate`, but undefined unless the driver would write the very same bytes. */
export function restateExactly(element: Element): unknown {
  try {
    const value = restate(element, "");
    return bytesOf(toElement(value)).equals(bytesOf(element)) ? value : undefined;
  } catch (error) {
    if (hasKind(error, "refused")) return undefined;
    throw error;
  }
}

export function toElement(value: unknown): Element {
  const bytes = serialize(new Map([["", value]]));
  return { bytes, type: bytes.readUInt8(4), at: 6 };
}

export function serialize(fields: BsonFields): Buffer {
  const bytes = BSON.serialize(fields);
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** Undefined if the driver would not send a document of this size. */
export function serializeIfItFits(fields: BsonFields): Buffer | undefined {
  try {
    const bytes = serialize(fields);
    return bytes.length < MAX_DOCUMENT_BYTES ? bytes : undefined;
  } catch (error) {
    // Measuring takes as long as writing, so it is done only when the driver's buffer may have overflowed.
    if (BSON.calculateObjectSize(fields) >= MAX_DOCUMENT_BYTES) return undefined;
    throw error;
  }
}

/** Undefined if it would have to be rounded. */
export function toDecimal128(text: string): Decimal128 | undefined {
  try {
    return Decimal128.fromString(text);
  } catch {
    return undefined;
  }
}

function refuse(name: string, what: string, advice: string): never {
  throw new GraftwayError(
    "refused",
    `${quote(name)} cannot be stored in MongoDB: it holds ${what}. ${advice}`,
  );
}
