import { valueOfField } from "../../../connectors/sdk/filter.js";
import type { Field } from "../../../connectors/sdk/search.js";
import { elementsOf } from "../../../model/query/field.js";
import { isList } from "../../../model/value.js";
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

interface NodeChange {
  readonly workspace: string;
  readonly ref: Ref;
  readonly before?: StoredNode;
  readonly after?: StoredNode;
}

export function updateEntries(transaction: Transaction, index: FieldIndex, change: NodeChange): void {
  const { workspace, ref, before, after } = change;
  const [was, is] = [keysOf(index, before), keysOf(index, after)];
  const recordKey = (key: string): string => keyOf(index.id, workspace) + key + KEY_END + serialOf(ref);

  for (const key of was) {
    if (!is.has(key)) transaction.delete(ENTRIES, recordKey(key));
  }
  for (const key of is) {
    if (!was.has(key)) transaction.put(ENTRIES, recordKey(key), ref);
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

function keysOf({ field }: FieldIndex, node: StoredNode | undefined): Set<string> {
  const value = node ? valueOfField(field, node.name, node) : null;
  if (value === null) return new Set();

  const whole = keyOfValue(value).text;
  if (!isList(value)) return new Set([VALUES + whole]);

  const elements = new Set<string>();
  for (const element of elementsOf(value)) {
    elements.add(ELEMENTS + keyOfValue(element).text);
    if (elements.size > MAX_ELEMENTS) return new Set([VALUES + whole, LONG_LISTS + whole]);
  }
  return elements.add(VALUES + whole);
}

function within(prefix: string, ranges: readonly KeyRange[]): KeyRange[] {
  return ranges.map(({ after, before }) => ({ after: prefix + after, before: prefix + before }));
}
