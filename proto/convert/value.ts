import { Binary } from "../../model/binary.js";
import { GraftwayError, quote } from "../../model/error.js";
import { MAX_VALUE_DEPTH } from "../../model/limits.js";
import * as scalar from "../../model/scalar.js";
import { type Properties, typed, type Value, type ValueList } from "../../model/value.js";
import * as wire from "../gen/graftway/v1/value.js";
import { dateFromWire, dateToWire } from "./time.js";

/** Protobuf parsers stop at 100 messages inside one another, and a level of objects takes three. */
export const LEVELS_PER_MESSAGE = 24;

type Kind = NonNullable<wire.Value["kind"]>;

export function valueToWire(value: Value): wire.Value {
  return encode(value, 0);
}

export function propertiesToWire(properties: Properties): Map<string, wire.Value> {
  return encodeFields(properties, 0);
}

/** Checks the value as the model's own constructors would. */
export function valueFromWire(value: wire.Value): Value {
  return decode(value, 0);
}

/** An error names the property at fault. */
export function propertiesFromWire(properties: ReadonlyMap<string, wire.Value>): Properties {
  const fields: [string, Value][] = [];
  for (const [name, value] of properties) {
    try {
      fields.push([name, decode(value, 0)]);
    } catch (error) {
      throw inProperty(name, error);
    }
  }
  return Object.fromEntries(fields);
}

export function inProperty(name: string, error: unknown): unknown {
  if (!(error instanceof GraftwayError)) return error;
  return new GraftwayError(error.kind, `Property ${quote(name)}: ${error.message}`);
}

export function emptyValue(): GraftwayError {
  return new GraftwayError("invalid", "A value has none of its fields set. For null, set null_value.");
}

export function badNestedValue(cause?: unknown): GraftwayError {
  const fault = "nested_value must hold a serialized Value that is a list or an object.";
  return new GraftwayError("invalid", fault, { cause });
}

function encode(value: Value, level: number): wire.Value {
  if (level < LEVELS_PER_MESSAGE) return { kind: encodeKind(value, level) };

  const fresh = encode(value, 0);
  if (!isContainer(fresh)) return fresh;
  return { kind: { $case: "nestedValue", value: wire.Value.encode(fresh).finish() } };
}

function encodeKind(input: Value, level: number): Kind {
  const item = typed(input);
  switch (item.type) {
    case "null":
      return { $case: "nullValue", value: wire.NullValue.UNSPECIFIED };
    case "string":
      return { $case: "stringValue", value: item.value };
    case "long":
      return { $case: "longValue", value: item.value };
    case "double":
      return { $case: "doubleValue", value: item.value };
    case "boolean":
      return { $case: "booleanValue", value: item.value };
    case "date":
      return { $case: "dateValue", value: dateToWire(item.value) };
    case "binary":
      return { $case: "binaryValue", value: encodeBinary(item.value) };
    case "tagged":
      return { $case: "taggedValue", value: { tag: item.tag, text: item.value } };
    case "list":
      return { $case: "listValue", value: { values: item.value.map((value) => encode(value, level + 1)) } };
    case "object":
      return { $case: "objectValue", value: { fields: encodeFields(item.value, level + 1) } };
    default:
      return { $case: `${item.type}Value`, value: item.value };
  }
}

function encodeFields(properties: Properties, level: number): Map<string, wire.Value> {
  const fields = new Map<string, wire.Value>();
  for (const [name, value] of Object.entries(properties)) fields.set(name, encode(value, level));
  return fields;
}

function encodeBinary({ size, sha256 = "", sha1 = "", data }: Binary): wire.Binary {
  return { size: size === undefined ? undefined : BigInt(size), sha256, sha1, data };
}

function decode({ kind }: wire.Value, depth: number): Value {
  switch (kind?.$case) {
    case undefined:
      throw emptyValue();
    case "nullValue":
      return null;
    case "stringValue":
    case "booleanValue":
      return kind.value;
    case "longValue":
      return scalar.long(kind.value);
    case "doubleValue":
      return scalar.double(kind.value);
    case "decimalValue":
      return scalar.decimal(kind.value);
    case "dateValue":
      return dateFromWire(kind.value);
    case "binaryValue":
      return binaryFromWire(kind.value);
    case "nameValue":
      return scalar.nameValue(kind.value);
    case "pathValue":
      return scalar.pathValue(kind.value);
    case "uriValue":
      return scalar.uri(kind.value);
    case "referenceValue":
      return scalar.reference(kind.value);
    case "weakReferenceValue":
      return scalar.weakReference(kind.value);
    case "taggedValue":
      return scalar.tagged(kind.value.tag, kind.value.text);
    case "listValue":
      return decodeList(kind.value, deeper(depth));
    case "objectValue":
      return decodeObject(kind.value, deeper(depth));
    case "nestedValue":
      return decode(parseNested(kind.value), depth);
  }
}

export function deeper(depth: number): number {
  if (depth <= MAX_VALUE_DEPTH) return depth + 1;
  throw new GraftwayError("exhausted", `A value nests deeper than ${MAX_VALUE_DEPTH} levels.`);
}

function decodeList({ values }: wire.ValueList, depth: number): ValueList {
  return values.map((value) => decode(value, depth));
}

function decodeObject({ fields }: wire.ValueObject, depth: number): Properties {
  return Object.fromEntries(Array.from(fields, ([name, value]) => [name, decode(value, depth)]));
}

function parseNested(bytes: Uint8Array): wire.Value {
  let value: wire.Value;
  try {
    value = wire.Value.decode(bytes);
  } catch (cause) {
    throw badNestedValue(cause);
  }

  if (!isContainer(value)) throw badNestedValue();
  return value;
}

function isContainer({ kind }: wire.Value): boolean {
  return kind?.$case === "listValue" || kind?.$case === "objectValue";
}

export function binaryFromWire({ size, sha256, sha1, data }: wire.Binary): Binary {
  if (size !== undefined && size > Number.MAX_SAFE_INTEGER) {
    throw new GraftwayError("invalid", `${size} is too large to be the size of a binary.`);
  }
  return new Binary({
    size: size === undefined ? undefined : Number(size),
    sha256: checkHash(sha256, "SHA-256", 64),
    sha1: checkHash(sha1, "SHA-1", 40),
    // A copy, or a few cached bytes would keep their whole message alive.
    data: data && Buffer.from(data),
  });
}

function checkHash(text: string, name: string, digits: number): string | undefined {
  if (text === "") return undefined;
  if (text.length === digits && /^[0-9a-f]+$/.test(text)) return text;
  throw new GraftwayError("invalid", `${quote(text)} is not a ${name} of ${digits} lower-case hex digits.`);
}
