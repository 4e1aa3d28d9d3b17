import { messageOf, quote } from "../../model/error.js";
import { mapProperties } from "../../model/value.js";
import { isDateInRange } from "../../model/value-input.js";
import { Binary, decimal, isList, isObject, type Properties, uri, type Value } from "../sdk/index.js";

const DATE = /^(\d{4}-\d\d-\d\d)(T\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d:\d\d))?$/;

/** What JSON and YAML cannot say is written as a map with one of these keys. */
const MARKERS = new Map<string, (value: Value) => Value>([
  ["$value", (value) => value],
  ["$date", (value) => (value instanceof Date ? value : parseDate(textOf(value)))],
  ["$decimal", (value) => decimal(textOf(value))],
  ["$uri", (value) => uri(textOf(value))],
  ["$text", (value) => new Binary({ data: Buffer.from(textOf(value)) })],
  ["$base64", (value) => new Binary({ data: parseBase64(textOf(value)) })],
]);

export function isMarked(map: Properties): boolean {
  const names = Object.keys(map);
  return names.length === 1 && names.every((name) => MARKERS.has(name));
}

/** A property's value, with its markers replaced at every depth. */
export function seedValue(value: Value, property: string): Value {
  if (isList(value)) return value.map((item) => seedValue(item, property));
  if (!isObject(value)) return value;

  const fields = mapProperties(value, (item) => seedValue(item, property));
  const [marker = "", marked = null] = Object.entries(fields)[0] ?? [];
  const convert = isMarked(fields) ? MARKERS.get(marker) : undefined;
  try {
    return convert ? convert(marked) : fields;
  } catch (error) {
    throw new Error(`The ${marker} of ${quote(property)} is wrong. ${messageOf(error)}`, { cause: error });
  }
}

function textOf(value: Value): string {
  if (typeof value !== "string") throw new Error("It must be text: put it in quotes.");
  return value;
}

function parseDate(text: string): Date {
  const day = DATE.exec(text)?.[1];
  const date = new Date(text);

  // JavaScript takes the 30th of February for a day in March.
  if (!day || !isDateInRange(date.getTime()) || !new Date(day).toISOString().startsWith(day)) {
    throw new Error(`${quote(text)} is not a date like 2024-05-31 or 2024-05-31T12:00:00Z.`);
  }
  return date;
}

function parseBase64(text: string): Uint8Array {
  const digits = text.replace(/\s/g, "").replace(/={1,2}$/, "");
  if (/[^A-Za-z0-9+/]/.test(digits) || digits.length % 4 === 1) throw new Error("It is not base64.");
  return Buffer.from(digits, "base64");
}
