import { GraftwayError, quote } from "../../model/error.js";
import { Path } from "../../model/path.js";

// The smallest checks. Each throws what is wrong, and check.ts adds whose fault it is.

export type Fields = Readonly<Record<string, unknown>>;

export function isAbsent(value: unknown): value is null | undefined {
  return value === undefined || value === null;
}

export function isFields(value: unknown): value is Fields {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

export function fault(problem: string): GraftwayError {
  return new GraftwayError("internal", problem);
}

/** Names the type of what was found and never its content, which may be secret. */
export function mustBe(what: string, expected: string, found: unknown): GraftwayError {
  return fault(`${what} must be ${expected}, not ${describeType(found)}.`);
}

function describeType(value: unknown): string {
  if (isAbsent(value)) return String(value);
  if (Array.isArray(value)) return "an array";
  if (value instanceof Promise) return "a promise (is an await missing?)";
  return typeof value === "object" ? "an object" : `a ${typeof value}`;
}

export function fieldsOf(value: unknown, what: string): Fields {
  if (!isFields(value) || value instanceof Promise) throw mustBe(what, "an object", value);
  return value;
}

export function arrayOf(value: unknown, what: string): readonly unknown[] {
  if (!Array.isArray(value)) throw mustBe(what, "an array", value);
  return value;
}

export function textOf(value: unknown, what: string): string {
  if (typeof value !== "string") throw mustBe(what, "a string", value);
  if (!value.isWellFormed()) throw fault(`${what} is not valid Unicode.`);
  return value;
}

/** The empty string is absent too, as it is on the wire. */
export function optionalText(value: unknown, what: string): string | undefined {
  return isAbsent(value) || value === "" ? undefined : textOf(value, what);
}

export function optionalFlag(value: unknown, what: string): boolean | undefined {
  if (isAbsent(value)) return undefined;
  if (typeof value !== "boolean") throw mustBe(what, "true or false", value);
  return value;
}

export function optionalNumber(value: unknown, what: string): number | undefined {
  if (isAbsent(value)) return undefined;
  if (typeof value !== "number") throw mustBe(what, "a number", value);
  if (Number.isNaN(value)) throw fault(`${what} is NaN.`);
  return value;
}

/** Takes a Path, the text of one, or a Path from a plugin's own copy of this package. */
export function pathOf(value: unknown, what: string): Path {
  if (!isPathLike(value)) throw mustBe(what, "a Path or a string", value);

  const path = isOwnPath(value) ? value : Path.parse(value.toString());
  if (!path.isAbsolute || path.identifier !== undefined || !path.isNormalized) {
    throw fault(`${what} must start with "/" and hold no "." or "..", unlike ${quote(path.toString())}.`);
  }
  return path;
}

function isPathLike(value: unknown): value is { toString(): string } {
  return typeof value === "string" || (isFields(value) && Array.isArray(value.segments));
}

function isOwnPath(value: unknown): value is Path {
  return Object.getPrototypeOf(value) === Path.prototype;
}

export function iterableOf(value: unknown, what: string): AsyncIterable<unknown> | Iterable<unknown> {
  if (!isIterable(value)) throw mustBe(what, "an array or an async iterable", value);
  return value;
}

export function isIterable(value: unknown): value is AsyncIterable<unknown> | Iterable<unknown> {
  if (typeof value !== "object" || value === null) return false;
  return Symbol.asyncIterator in value || Symbol.iterator in value;
}
