import { Binary } from "./binary.js";
import type { Node } from "./node.js";
import { Scalar } from "./scalar.js";
import { isList, type Properties, type Value, type ValueList } from "./value.js";

// Tags and length prefixes, with room for the largest number.
const FRAMING = 20;
const HASHES = 128;

/** Up to this length, a loop beats a call into Node. */
const SHORT_TEXT = 24;

/** The sizes of large lists and objects, which would take too long to measure again. Values never change. */
const knownSizes = new WeakMap<object, number>();

/** Bytes that a value takes on the wire, at most. */
export function sizeOfValue(value: Value): number {
  if (typeof value === "string") return FRAMING + bytesIn(value);
  if (value === null || typeof value !== "object" || value instanceof Date) return 2 * FRAMING;
  if (isList(value)) return knownSizes.get(value) ?? sizeOfItems(value);
  if (value instanceof Scalar) return 2 * FRAMING + bytesIn(value.text + value.tag);
  if (value instanceof Binary) return 2 * FRAMING + HASHES + (value.data?.length ?? 0);
  return knownSizes.get(value) ?? sizeOfFields(value);
}

/** What a list's item, or an object's field with this name, adds to its size. */
export function sizeOfMember(value: Value, name?: string): number {
  return sizeOfValue(value) + (name === undefined ? 0 : FRAMING + bytesIn(name));
}

/** For whoever builds a large list or object, and has added up `sizeOfMember` on the way. */
export function rememberSize(container: ValueList | Properties, sizeOfMembers: number): void {
  knownSizes.set(container, FRAMING + sizeOfMembers);
}

/** Bytes that a node takes on the wire, at most. A character takes up to three. */
export function sizeOfNode({
  key,
  path,
  name,
  parentKey,
  primaryType,
  etag,
  mixinTypes,
  properties,
}: Node): number {
  const characters =
    key.length + path.toString().length + name.length + parentKey.length + primaryType.length + etag.length;
  let sum = 6 * FRAMING + 3 * characters + sizeOfValue(properties);
  for (const mixin of mixinTypes) sum += FRAMING + 3 * mixin.length;
  return sum;
}

function sizeOfItems(list: ValueList): number {
  let sum = FRAMING;
  for (const item of list) sum += sizeOfValue(item);
  return sum;
}

function sizeOfFields(fields: Properties): number {
  let sum = FRAMING;
  for (const name in fields) sum += sizeOfMember(fields[name] ?? null, name);
  return sum;
}

function bytesIn(text: string): number {
  if (text.length > SHORT_TEXT) return Buffer.byteLength(text);

  let bits = 0;
  for (let i = 0; i < text.length; i++) bits |= text.charCodeAt(i);
  return bits > 0x7f ? Buffer.byteLength(text) : text.length;
}
