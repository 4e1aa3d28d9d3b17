import Big from "big.js";
import { Binary } from "./binary.js";
import { GraftwayError, quote } from "./error.js";
import { isName } from "./name.js";
import {
  fitsLong,
  isFiniteNumeric,
  type Numeric,
  numericOf,
  parseNumber,
  toBig,
  toDouble,
} from "./query/number.js";
import {
  decimal,
  double,
  isDecimalText,
  long,
  nameValue,
  pathValue,
  reference,
  Scalar,
  uri,
  weakReference,
} from "./scalar.js";
import { isList, typed, type Value } from "./value.js";
import { isDateInRange } from "./value-input.js";

export const TARGET_TYPES = [
  "string",
  "binary",
  "date",
  "long",
  "double",
  "decimal",
  "boolean",
  "name",
  "path",
  "reference",
  "weakReference",
  "uri",
] as const;

/** A type that a value can be converted to. */
export type TargetType = (typeof TARGET_TYPES)[number];

const ISO_DATE =
  /^\+?(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(?::(\d\d)(?:[.,](\d{1,9}))?)? ?(?:Z|([+-]\d\d)(?::?(\d\d))?)?)?$/i;

/** As most longs are written. A double holds it exactly. */
const SMALL_WHOLE = /^(?:0|-?[1-9]\d{0,14})$/;

/** Converts a value, or each element of a list. Null stays null. */
export function convert(value: Value, type: TargetType): Value {
  if (isList(value)) return value.map((item) => convert(item, type));

  const converted = tryConvert(value, type);
  if (converted !== undefined) return converted;

  const text = textOf(value);
  const subject =
    text === undefined ? `This ${typed(value).type}` : `The ${typed(value).type} ${quote(text)}`;
  const advice = type === "date" ? " Write a date as 2024-05-31 or 2024-05-31T12:00:00Z." : "";
  throw new GraftwayError("invalid", `${subject} cannot be converted to ${type.toUpperCase()}.${advice}`);
}

/** As `convert`, but undefined where there is no conversion. */
export function tryConvert(value: Value, type: TargetType): Value | undefined {
  if (isList(value)) {
    const items = value.map((item) => tryConvert(item, type));
    return items.every((item) => item !== undefined) ? items : undefined;
  }
  if (value === null || typed(value).type === type) return value;

  if (type === "long" || type === "double" || type === "decimal" || type === "date") {
    const number = value instanceof Date ? value.getTime() : numericOf(value);
    if (number !== undefined) return fromNumber(number, type);
  }

  const text = textOf(value);
  return text === undefined ? undefined : fromText(text, type);
}

/** A single value as text. Null, lists, objects and binaries that are not inline UTF-8 have none. */
export function textOf(value: Value): string | undefined {
  if (typeof value === "string") return value;
  if (typeof value !== "object") return String(value);
  if (value instanceof Scalar) return value.text;
  if (value instanceof Date) return value.toISOString();
  if (!(value instanceof Binary) || !value.data) return undefined;

  const text = Buffer.from(value.data).toString();
  return Buffer.from(text).equals(value.data) ? text : undefined;
}

function fromNumber(number: Numeric, type: "long" | "double" | "decimal" | "date"): Value | undefined {
  if (type === "double") return double(toDouble(number));
  if (!isFiniteNumeric(number)) return undefined;
  if (type === "decimal") return decimal(toBig(number).toString());

  const whole = BigInt(toBig(number).round(0, Big.roundDown).toFixed());
  if (type === "long") return fitsLong(whole) ? long(whole) : undefined;
  return isDateInRange(Number(whole)) ? new Date(Number(whole)) : undefined;
}

function fromText(text: string, type: TargetType): Value | undefined {
  switch (type) {
    case "string":
      return text;
    case "binary":
      return new Binary({ data: Buffer.from(text) });
    case "date":
      return parseDate(text.trim());
    case "long":
      return parseLong(text.trim());
    case "double":
      return parseDouble(text.trim());
    case "decimal":
      return isDecimalText(text.trim()) ? decimal(text.trim()) : undefined;
    case "boolean":
      return parseBoolean(text.trim().toLowerCase());
    case "name":
      return isName(text) ? nameValue(text) : undefined;
    case "path":
      return parsePath(text);
    case "reference":
      return text === "" ? undefined : reference(text);
    case "weakReference":
      return text === "" ? undefined : weakReference(text);
    case "uri":
      return uri(text);
  }
}

/** A number loses its fraction on the way to a long, but text with a fraction is no long. */
function parseLong(text: string): Value | undefined {
  if (SMALL_WHOLE.test(text)) return Number(text);

  const number = numericOf(parseNumber(text) ?? null);
  if (number === undefined) return undefined;

  const exact = toBig(number);
  return exact.round(0).eq(exact) ? fromNumber(exact, "long") : undefined;
}

function parseDouble(text: string): Value | undefined {
  return isDecimalText(text) || /^(NaN|[+-]?Infinity)$/.test(text) ? double(Number(text)) : undefined;
}

function parseBoolean(text: string): boolean | undefined {
  return text === "true" || text === "false" ? text === "true" : undefined;
}

function parsePath(text: string): Value | undefined {
  try {
    return pathValue(text);
  } catch {
    return undefined;
  }
}

/** ISO 8601. Without an offset it is UTC, wherever the gateway runs. */
function parseDate(text: string): Date | undefined {
  const match = ISO_DATE.exec(text);
  if (!match) return undefined;

  const [, day = "", minute = "00:00", second = "00", fraction = "", hours = "+00", minutes = "00"] = match;
  // Date.parse would roll 30 February over into March.
  const dayOfMonth = Number(day.slice(-2));
  if (dayOfMonth > 28 && new Date(day).getUTCDate() !== dayOfMonth) return undefined;

  const time = Date.parse(
    `${day}T${minute}:${second}.${fraction.padEnd(3, "0").slice(0, 3)}${hours}:${minutes}`,
  );
  return isDateInRange(time) ? new Date(time) : undefined;
}
