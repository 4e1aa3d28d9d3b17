import { valueOfField } from "../../../connectors/sdk/filter.js";
import type { Field } from "../../../connectors/sdk/search.js";
import { elementsOf } from "../../../model/query/field.js";
import { isList } from "../../../model/value.js";
import type { NodeChange } from "../repository/indexer.js";
import { type Ref, serialOf } from "../repository/ref.js";
import type { StoredNode } from "../repository/tree-reader.js";
import { keyOf } from "../store/keys.js";
import { table, type Transaction } from "../store/store.js";
import { type IndexBounds, inOrder } from "./ranges.js";
import { familyRange, KEY_END, keyOfValue, type KeyRange } from "./value-key.js";

/** A list with more distinct elements has one entry for them all, which every lookup reads. */
export const MAX_ELEMENTS = 1000;

/** By index, workspace, part, a value's key and the node's serial. */
export const ENTRIES = table<Ref>("index.entries");

// The parts of an index. Every node that has the field is among the VALUES once, where ORDER BY puts it.
const VALUES = "v";
const ELEMENTS = "e";
const LONG_LISTS = "l";

export interface FieldIndex {
  /** A declared index gets a new one each time it is created. */
  readonly id: string;
  readonly field: Field;
}

export const NAME_INDEX: FieldIndex = { id: "name", field: { kind: "name" } };

export function updateEntries(
  transaction: Transaction,
  index: FieldIndex,
  workspace: string,
  changes: readonly NodeChange[],
): void {
  const prefix = keyOf(index.id, workspace);
  for (const { ref, before, after } of changes) {
    const was = keysOf(index, before);
    const is = keysOf(index, after);
    const suffix = KEY_END + serialOf(ref);
    for (const key of without(was, is)) transaction.delete(ENTRIES, prefix + key + suffix);
    for (const key of without(is, was)) transaction.put(ENTRIES, prefix + key + suffix, ref);
  }
}

/** Ranges that hold each node within the bounds at least once. */
export function entryRanges(index: FieldIndex, workspace: string, bounds: IndexBounds): KeyRange[] {
  if (!bounds.elements) return sortedEntryRanges(index, workspace, bounds);

  const prefix = keyOf(index.id, workspace);
  const values = within(prefix + VALUES, bounds.values);
  if (index.field.kind === "name") return values;

  const lists = within(prefix + ELEMENTS, bounds.elements);
  return [...values, ...lists, ...within(prefix + LONG_LISTS, [familyRange("list")])];
}

/** Ranges that hold each node within the bounds once, in ascending order. */
export function sortedEntryRanges(index: FieldIndex, workspace: string, { values }: IndexBounds): KeyRange[] {
  return within(keyOf(index.id, workspace) + VALUES, inOrder([...values, familyRange("list")]));
}

function keysOf({ field }: FieldIndex, node: StoredNode | undefined): string[] {
  const value = node ? valueOfField(field, node.name, node) : null;
  if (value === null) return [];

  const whole = keyOfValue(value).text;
  if (!isList(value)) return [VALUES + whole];

  const elements = new Set<string>();
  for (const element of elementsOf(value)) {
    elements.add(ELEMENTS + keyOfValue(element).text);
    if (elements.size > MAX_ELEMENTS) return [VALUES + whole, LONG_LISTS + whole];
  }
  return [...elements, VALUES + whole];
}

function without(keys: readonly string[], others: readonly string[]): readonly string[] {
  if (keys.length === 0 || others.length === 0) return keys;

  const known = new Set(others);
  return keys.filter((key) => !known.has(key));
}

function within(prefix: string, ranges: readonly KeyRange[]): KeyRange[] {
  return ranges.map(({ after, before }) => ({ after: prefix + after, before: prefix + before }));
}
