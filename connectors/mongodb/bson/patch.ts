import { BSONType } from "mongodb";
import { isList, isObject, propertyOf, sameValue, type Value } from "../../../model/value.js";
import { type Element, endOf, rootOf, visitFields } from "./element.js";
import { readValue } from "./read.js";

const HEADER_BYTES = 4;

/**
 * A document's bytes as the server leaves them after a patch: a field that is set keeps its place, and new ones
 * follow in their order. `set` is a document of the new values. Nothing is converted, however large.
 */
export function patchedBytes(
  stored: Buffer,
  set: Buffer,
  unset: readonly string[],
): { bytes: Buffer; isExact: boolean } {
  const fields = new Map<string, Buffer>();
  const add = (document: Buffer): number => {
    let [start, count] = [HEADER_BYTES, 0];
    visitFields(rootOf(document), (name, field) => {
      fields.set(name, document.subarray(start, (start = endOf(field))));
      count++;
    });
    return count;
  };

  // What the server makes of a name that a document has twice depends on its version and its set-up.
  const hasNoRepeats = add(stored) === fields.size;
  add(set);
  for (const name of unset) fields.delete(name);

  const bytes = Buffer.concat([stored.subarray(0, HEADER_BYTES), ...fields.values(), stored.subarray(-1)]);
  bytes.writeInt32LE(bytes.length);
  return { bytes, isExact: hasNoRepeats && !isFilledIn(bytes) };
}

/** The server puts the current time in place of a top-level `Timestamp(0, 0)`, so it stores other bytes than these. */
export function isFilledIn(document: Buffer): boolean {
  let isFound = false;
  visitFields(rootOf(document), (_name, { type, at }) => {
    return (isFound = type === BSONType.timestamp && document.readBigUInt64LE(at) === 0n);
  });
  return isFound;
}

/** As `sameValue`, but it reads a stored list or object only as far as the first difference. */
export function storesValue(element: Element, value: Value | undefined): boolean {
  if (element.type === BSONType.array)
    return (
      isList(value) &&
      countOf(element) === value.length &&
      storesAll(element, value.length, (_name, i) => value[i])
    );
  if (element.type === BSONType.object)
    return (
      isObject(value) && storesAll(element, Object.keys(value).length, (name) => propertyOf(value, name))
    );
  return sameValue(readValue(element), value);
}

function countOf(array: Element): number {
  let count = 0;
  visitFields(array, () => count++);
  return count;
}

function storesAll(
  parent: Element,
  count: number,
  valueAt: (name: string, index: number) => Value | undefined,
): boolean {
  let [seen, differs] = [0, false];
  visitFields(parent, (name, field) => (differs = !storesValue(field, valueAt(name, seen++))));
  return !differs && seen === count;
}
