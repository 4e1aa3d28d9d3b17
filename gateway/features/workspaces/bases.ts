import { digest, keyOf } from "../../storage/store/keys.js";
import { readAll, scan } from "../../storage/store/scan.js";
import { type Reader, table, type Transaction } from "../../storage/store/store.js";
import type { NodeSummary, Outline } from "../subtrees/outline.js";

/**
 * For two workspaces, each node as it was when it last went from one to the other: what a merge in either
 * direction compares with. Nodes are spread over a few thousand rows at most, so that one transaction takes them all.
 */
const BASES = table<readonly (readonly [string, NodeSummary])[]>("workspaces.bases");

export type WorkspacePair = readonly [string, string];

export async function readBase(reader: Reader, pair: WorkspacePair): Promise<Outline> {
  return new Map((await readAll(reader, BASES, { prefix: prefixOf(pair) })).flatMap(({ row }) => row));
}

export async function baseOfNode(
  reader: Reader,
  pair: WorkspacePair,
  id: string,
): Promise<NodeSummary | undefined> {
  return new Map(await reader.get(BASES, rowKey(pair, id))).get(id);
}

/** A node without a summary is forgotten. */
export async function recordBase(
  transaction: Transaction,
  pair: WorkspacePair,
  summaries: ReadonlyMap<string, NodeSummary | undefined>,
): Promise<void> {
  const rows = new Map<string, Map<string, NodeSummary>>();
  for (const [id, summary] of summaries) {
    const key = rowKey(pair, id);
    const row = rows.get(key) ?? new Map(await transaction.get(BASES, key));
    rows.set(key, row);
    if (summary) row.set(id, summary);
    else row.delete(id);
  }

  for (const [key, row] of rows) {
    if (row.size > 0) transaction.put(BASES, key, [...row]);
    else transaction.delete(BASES, key);
  }
}

export async function dropBase(transaction: Transaction, pair: WorkspacePair): Promise<void> {
  for await (const { key } of scan(transaction, BASES, { prefix: prefixOf(pair) }))
    transaction.delete(BASES, key);
}

function prefixOf(pair: WorkspacePair): string {
  return keyOf(...[...pair].sort());
}

function rowKey(pair: WorkspacePair, id: string): string {
  return prefixOf(pair) + digest(id).slice(0, 2);
}
