import type { Properties } from "../../../model/value.js";
import { decodeProperties, type EncodedValue, encodeValue } from "../../../model/value-codec.js";
import { digest } from "../store/keys.js";
import { table, type Transaction } from "../store/store.js";
import { type Ref, serialOf } from "./ref.js";
import type { NodeRecord, NodeRow, WorkspaceRecords } from "./tables.js";

/** A property whose JSON is longer is kept beside its node, so that moves, paths and other patches skip it. */
const MAX_INLINE_LENGTH = 8 * 1024;
const PART_LENGTH = 64 * 1024;

/** By the node's serial, the property's name and a number: a part of its JSON. */
const PARTS = table<string>("tree.large");

type StoredProperties = Pick<NodeRow, "properties" | "large">;

export async function readProperties(space: WorkspaceRecords, { ref, row }: NodeRecord): Promise<Properties> {
  if (!row.large) return decodeProperties(row.properties);

  const encoded = new Map(Object.entries(row.properties));
  for (const [name, length] of row.large) {
    const parts = await space.access.getMany(PARTS, partKeys(space, ref, name, length));
    encoded.set(name, JSON.parse(parts.join("")) as EncodedValue);
  }
  return decodeProperties(Object.fromEntries(encoded));
}

/** Writes and deletes the parts of large properties, and returns what belongs in the node's own record. */
export function writeProperties(
  space: WorkspaceRecords<Transaction>,
  ref: Ref,
  stored: StoredProperties,
  set: Properties,
  unset: readonly string[],
): StoredProperties {
  const properties = new Map(Object.entries(stored.properties));
  const large = new Map(stored.large);

  for (const name of [...Object.keys(set), ...unset]) {
    const length = large.get(name);
    if (length === undefined) continue;
    for (const key of partKeys(space, ref, name, length)) space.access.delete(PARTS, key);
    large.delete(name);
  }
  for (const name of unset) properties.delete(name);

  for (const [name, value] of Object.entries(set)) {
    const encoded = encodeValue(value);
    const json = JSON.stringify(encoded);
    properties.set(name, json.length <= MAX_INLINE_LENGTH ? encoded : null);
    if (json.length <= MAX_INLINE_LENGTH) continue;

    large.set(name, json.length);
    for (const [i, key] of partKeys(space, ref, name, json.length).entries()) {
      space.access.put(PARTS, key, json.slice(i * PART_LENGTH, (i + 1) * PART_LENGTH));
    }
  }
  return { properties: Object.fromEntries(properties), large: large.size > 0 ? [...large] : undefined };
}

/** Characters in a node's large properties. */
export function largeLength({ large = [] }: NodeRow): number {
  return large.reduce((total, [, length]) => total + length, 0);
}

function partKeys(space: WorkspaceRecords, ref: Ref, name: string, length: number): string[] {
  const prefix = `${space.prefix}${serialOf(ref)}/${digest(name)}/`;
  return Array.from({ length: Math.ceil(length / PART_LENGTH) }, (_, i) => prefix + String(i));
}
