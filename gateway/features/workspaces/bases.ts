import { digest, keyOf } from "../../storage/store/keys.js";
import { scan } from "../../storage/store/scan.js";
import { type Reader, table, type Transaction } from "../../storage/store/store.js";
import type { Outline, NodeDigest } from "../subtrees/outline.js";

/**
 * For two workspaces, each node as it was when it last went from one to the other: what a merge in either
 * direction compares with. Nodes are spread over a few thousand rows at most, so that one transaction takes them all.
 */
const BASES = table<readonly (readonly [string, NodeDigest])[]>("workspaces.bases");

export type Pair = readonly [string, string];

export async function readBase(reader: Reader, pair: Pair): Promise<Outline> {
  const base = new Map<string, NodeDigest>();
  for await (const { row } of scan(reader, BASES, { prefix: prefixOf(pair) })) {
    for (const [id, sketch] of row) base.set(id, sketch);
  }
  return base;
}

export async function baseOfNode(reader: Reader, pair: Pair, id: string): Promise<NodeDigest | undefined> {
  return new Map(await reader.get(BASES, rowKey(pair, id))).get(id);
}

/** A node without a sketch is forgotten. */
export async function recordBase(
  transaction: Transaction,
  pair: Pair,
  sketches: ReadonlyMap<string, NodeDigest | undefined>,
): Promise<void> {
  const rows = new Map<string, Map<string, NodeDigest>>();
  for (const [id, sketch] of sketches) {
    const key = rowKey(pair, id);
    const row = rows.get(key) ?? new Map(await transaction.get(BASES, key));
    rows.set(key, row);
    if (sketch) row.set(id, sketch);
    else row.delete(id);
  }

  for (const [key, row] of rows) {
    if (row.size > 0) transaction.put(BASES, key, [...row]);
    else transaction.delete(BASES, key);
  }
}

export async function dropBase(transaction: Transaction, pair: Pair): Promise<void> {
  for await (const { key } of scan(transaction, BASES, { prefix: prefixOf(pair) }))
    transaction.delete(BASES, key);
}

function prefixOf(pair: Pair): string {
  return keyOf(...[...pair].sort());
}

function rowKey(pair: Pair, id: string): string {
  return prefixOf(pair) + digest(id).slice(0, 2);
}
