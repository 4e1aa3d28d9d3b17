import type { Awaitable } from "../../../connectors/sdk/connector.js";
import { mapProperties, patchProperties, type Properties } from "../../../model/value.js";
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

export function readProperties(space: WorkspaceRecords, node: NodeRecord): Awaitable<Properties> {
  return node.row.large ? readWithLarge(space, node) : decodeProperties(node.row.properties);
}

async function readWithLarge(space: WorkspaceRecords, { ref, row }: NodeRecord): Promise<Properties> {
  const encoded = new Map(Object.entries(row.properties));
  for (const [name, length] of row.large ?? []) {
    const parts = await space.access.getMany(PARTS, partKeys(space, ref, name, length));
    encoded.set(name, JSON.parse(parts.join("")) as EncodedValue);
  }
  return decodeProperties(Object.fromEntries(encoded));
}

/** Writes the parts of large properties, and returns what belongs in the node's own record. */
export function writeProperties(
  space: WorkspaceRecords<Transaction>,
  ref: Ref,
  set: Properties,
): StoredProperties {
  let large: [string, number][] | undefined;
  const properties = mapProperties(set, (value, name) => {
    const encoded = encodeValue(value);
    const json = mayBeLarge(encoded) ? JSON.stringify(encoded) : "";
    if (json.length <= MAX_INLINE_LENGTH) return encoded;

    (large ??= []).push([name, json.length]);
    for (const [i, key] of partKeys(space, ref, name, json.length).entries())
      space.access.put(PARTS, key, json.slice(i * PART_LENGTH, (i + 1) * PART_LENGTH));
    return null;
  });
  return { properties, large };
}

/** Like `writeProperties`, for a node that has some already. */
export function rewriteProperties(
  space: WorkspaceRecords<Transaction>,
  { ref, row }: NodeRecord,
  set: Properties,
  unset: readonly string[],
): StoredProperties {
  const gone = new Set(unset);
  const kept: (readonly [string, number])[] = [];
  for (const [name, length] of row.large ?? []) {
    if (!gone.has(name) && !Object.hasOwn(set, name)) kept.push([name, length]);
    else for (const key of partKeys(space, ref, name, length)) space.access.delete(PARTS, key);
  }

  const written = writeProperties(space, ref, set);
  const large = kept.concat(written.large ?? []);
  return {
    properties: patchProperties<EncodedValue>(row.properties, written.properties, unset),
    large: large.length > 0 ? large : undefined,
  };
}

/** Characters in a node's large properties. */
export function largeLength({ large = [] }: NodeRow): number {
  return large.reduce((total, [, length]) => total + length, 0);
}

function partKeys(space: WorkspaceRecords, ref: Ref, name: string, length: number): string[] {
  const prefix = `${space.prefix}${serialOf(ref)}/${digest(name)}/`;
  return Array.from({ length: Math.ceil(length / PART_LENGTH) }, (_, i) => prefix + String(i));
}

/** JSON spends at most six characters on one of a text. */
function mayBeLarge(value: EncodedValue): boolean {
  return typeof value === "string" ? 6 * value.length + 2 > MAX_INLINE_LENGTH : typeof value === "object";
}
