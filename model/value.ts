import { Binary } from "./binary.js";
import { isWhole, Scalar, type ScalarType } from "./scalar.js";

/**
 * Values are plain JavaScript wherever that is unambiguous. A whole number is a long, and so is a bigint;
 * any other number is a double. A Date lies in the years 1 to 9999. Nobody changes a value once it is made.
 */
export type Value =
  null | string | boolean | number | bigint | Date | Scalar | Binary | ValueList | Properties;

export type ValueList = readonly Value[];

/** Names are data, `__proto__` included: read with `propertyOf`, build with `setField`, entries or a spread. */
export interface Properties {
  readonly [name: string]: Value;
}

/** A value with its type spelled out, for exhaustive switches. */
export type TypedValue =
  | { readonly type: "null"; readonly value: null }
  | { readonly type: "string" | Exclude<ScalarType, "double" | "tagged">; readonly value: string }
  | { readonly type: "tagged"; readonly value: string; readonly tag: string }
  | { readonly type: "boolean"; readonly value: boolean }
  | { readonly type: "long"; readonly value: bigint }
  | { readonly type: "double"; readonly value: number }
  | { readonly type: "date"; readonly value: Date }
  | { readonly type: "binary"; readonly value: Binary }
  | { readonly type: "list"; readonly value: ValueList }
  | { readonly type: "object"; readonly value: Properties };

export function typed(value: Value): TypedValue {
  if (typeof value === "string") return { type: "string", value };
  if (typeof value === "boolean") return { type: "boolean", value };
  if (typeof value === "bigint") return { type: "long", value };
  if (typeof value === "number") {
    return isWhole(value) ? { type: "long", value: BigInt(value) } : { type: "double", value };
  }
  if (value === null) return { type: "null", value };
  if (isList(value)) return { type: "list", value };
  if (value instanceof Date) return { type: "date", value };
  if (value instanceof Binary) return { type: "binary", value };
  if (!(value instanceof Scalar)) return { type: "object", value };

  if (value.type === "double") return { type: "double", value: Number(value.text) };
  if (value.type === "tagged") return { type: "tagged", value: value.text, tag: value.tag };
  return { type: value.type, value: value.text };
}

export function isList(value: Value | undefined): value is ValueList {
  return Array.isArray(value);
}

export function isObject(value: Value | undefined): value is Properties {
  if (typeof value !== "object" || value === null || isList(value)) return false;
  // Nearly all are plain, and asking for a brand is slow.
  if (Object.getPrototypeOf(value) === Object.prototype) return true;
  return !(value instanceof Date || value instanceof Scalar || value instanceof Binary);
}

export function propertyOf(properties: Properties, name: string): Value | undefined {
  return Object.hasOwn(properties, name) ? properties[name] : undefined;
}

/** Adds to an object that is being built, whatever the name. Building from entries takes three times as long. */
export function setField<T>(fields: Record<string, T>, name: string, value: T): void {
  if (name !== "__proto__") fields[name] = value;
  else Object.defineProperty(fields, name, { value, enumerable: true, configurable: true, writable: true });
}

/** On an object with thousands of fields, `Object.entries`, `Object.values` and a spread take several times as long. */
function forEachField<Fields extends object>(
  fields: Fields,
  visit: (value: Fields[keyof Fields & string], name: string) => void,
): void {
  for (const name in fields) if (Object.hasOwn(fields, name)) visit(fields[name], name);
}

export function mapProperties<From, To>(
  properties: Readonly<Record<string, From>>,
  convert: (value: From, name: string) => To,
): Record<string, To> {
  const mapped: Record<string, To> = {};
  forEachField(properties, (value, name) => setField(mapped, name, convert(value, name)));
  return mapped;
}

/** The properties after a patch. */
export function patchProperties<Field = Value>(
  properties: Readonly<Record<string, NoInfer<Field>>>,
  set: Readonly<Record<string, NoInfer<Field>>>,
  unset: readonly string[],
): Record<string, Field> {
  const gone = unset.length > 0 ? new Set(unset) : undefined;
  const patched: Record<string, Field> = {};
  const keep = (value: Field, name: string): void => {
    if (!gone?.has(name)) setField(patched, name, value);
  };
  forEachField(properties, keep);
  forEachField(set, keep);
  return patched;
}

/** Every value that is neither a list nor an object, however deep. */
export function leavesOf(value: Value, leaves: Value[] = []): Value[] {
  if (isList(value)) for (const item of value) leavesOf(item, leaves);
  else if (isObject(value)) for (const name in value) leavesOf(value[name] ?? null, leaves);
  else leaves.push(value);
  return leaves;
}

/** Whether a Date, a Scalar or a Binary in a value passes the test, however deep it lies. */
export function someInstance(value: Value | undefined, test: (leaf: Value) => boolean): boolean {
  if (typeof value !== "object" || value === null) return false;

  // These loops allocate nothing, and every written node passes through them several times.
  if (isList(value)) {
    for (const item of value) if (typeof item === "object" && someInstance(item, test)) return true;
    return false;
  }
  if (!isObject(value)) return test(value);

  for (const name in value) {
    const field = value[name];
    if (typeof field === "object" && someInstance(field, test)) return true;
  }
  return false;
}

export function mapLeaves(value: Value, convert: (leaf: Value) => Value): Value {
  if (isList(value)) return value.map((item) => mapLeaves(item, convert));
  if (isObject(value)) return mapProperties(value, (item) => mapLeaves(item, convert));
  return convert(value);
}

/** The same type and the same content: the long 5 is not the double 5.0, and NaN is NaN. */
export function sameValue(a: Value | undefined, b: Value | undefined): boolean {
  if (Object.is(a, b)) return true;
  if (a === undefined || b === undefined) return false;

  if (isList(a)) return isList(b) && a.length === b.length && a.every((item, i) => sameValue(item, b[i]));
  if (isObject(a)) return isObject(b) && sameProperties(a, b);
  if (a instanceof Date) return b instanceof Date && a.getTime() === b.getTime();
  if (a instanceof Binary) return b instanceof Binary && sameBinary(a, b);
  if (a instanceof Scalar)
    return b instanceof Scalar && a.type === b.type && a.text === b.text && a.tag === b.tag;

  const [left, right] = [typed(a), typed(b)];
  return left.type === "long" && left.value === right.value;
}

function sameProperties(a: Properties, b: Properties): boolean {
  const names = Object.keys(a);
  return (
    names.length === Object.keys(b).length && names.every((name) => sameValue(a[name], propertyOf(b, name)))
  );
}

function sameBinary(a: Binary, b: Binary): boolean {
  if (a.sha256 !== undefined && b.sha256 !== undefined) return a.sha256 === b.sha256;
  if (a.data && b.data) return Buffer.compare(a.data, b.data) === 0;
  // Bytes on one side only cannot be shown equal; two bare handles have nothing but their size.
  return !a.hasBytes && !b.hasBytes && a.size === b.size;
}
