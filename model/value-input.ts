import { Binary } from "./binary.js";
import { GraftwayError, quote } from "./error.js";
import { MAX_VALUE_DEPTH } from "./limits.js";
import { Path } from "./path.js";
import { long, pathValue, Scalar, uri } from "./scalar.js";
import { type Properties, setField, type Value } from "./value.js";

/** What plugins and clients may give as a value. Bytes become a binary; an undefined field is left out. */
export type ValueInput = Value | Uint8Array | URL | Path | readonly ValueInput[] | PropertiesInput;

export interface PropertiesInput {
  readonly [name: string]: ValueInput | undefined;
}

const FIRST_DATE = Date.parse("0001-01-01T00:00:00.000Z");
const LAST_DATE = Date.parse("9999-12-31T23:59:59.999Z");

/** Whether a time can be a date value: the range that protobuf's Timestamp has in every language. */
export function isDateInRange(milliseconds: number): boolean {
  return milliseconds >= FIRST_DATE && milliseconds <= LAST_DATE;
}

/** Checks anything from outside, and copies it so that its owner cannot change it later. */
export function toValue(input: unknown, name = "value", depth = 0): Value {
  return convert(input, name, depth);
}

export function toProperties(input: unknown): Properties {
  if (!isPlainObject(input)) throw new GraftwayError("invalid", "Properties must be a plain object.");
  return convertFields(input, undefined, 0);
}

export function isPlainObject(input: unknown): input is Record<string, unknown> {
  if (typeof input !== "object" || input === null) return false;

  const prototype: unknown = Object.getPrototypeOf(input);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

function convert(input: unknown, name: string, depth: number): Value {
  if (typeof input === "string") return input.toWellFormed();
  if (input === null || typeof input === "number" || typeof input === "boolean") return input;
  if (typeof input === "bigint") return long(input);

  if (depth > MAX_VALUE_DEPTH) {
    throw new GraftwayError("exhausted", `${quote(name)} nests deeper than ${MAX_VALUE_DEPTH} levels.`);
  }
  if (Array.isArray(input))
    return Array.from<unknown>(input).map((item) => convert(item ?? null, name, depth + 1));
  if (isPlainObject(input)) return convertFields(input, name, depth + 1);

  if (input instanceof Scalar || input instanceof Binary) return input;
  if (input instanceof Uint8Array) return new Binary({ data: Buffer.from(input) });
  if (input instanceof URL) return uri(input.href);
  if (input instanceof Path) return pathValue(input);
  if (input instanceof Date) {
    if (isDateInRange(input.getTime())) return new Date(input);
    throw new GraftwayError("invalid", `${quote(name)} is not a valid date in the years 1 to 9999.`);
  }

  const found = typeof input === "object" ? `an instance of ${input.constructor.name}` : typeof input;
  throw new GraftwayError("invalid", `${quote(name)} cannot be a value: it is ${found}.`);
}

function convertFields(input: Record<string, unknown>, owner: string | undefined, depth: number): Properties {
  const fields: Record<string, Value> = {};
  for (const name of Object.keys(input)) {
    const given = input[name];
    if (given === undefined) continue;

    setField(fields, name.toWellFormed(), convert(given, owner ?? name, depth));
  }
  return fields;
}
