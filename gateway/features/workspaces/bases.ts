import { forEachPaced, pause } from "../../../model/async/pacing.js";
import { digest, keyOf } from "../../storage/store/keys.js";
import { scan } from "../../storage/store/scan.js";
import { type Reader, table, type Transaction } from "../../storage/store/store.js";
import type { NodeSummary, Outline } from "../subtrees/outline.js";

/**
 * For two workspaces, each node as it was when it last went from one to the other: what a merge in either
 * direction compares with. Nodes are spread over a few thousand rows at most, so that one transaction takes them all.
 */
const BASES = table<readonly (readonly [string, NodeSummary])[]>("workspaces.bases");

const NODES_PER_TURN = 1000;

export type WorkspacePair = readonly [string, string];

export async function readBase(reader: Reader, pair: WorkspacePair): Promise<Outline> {
  const base = new Map<string, NodeSummary>();
  for await (const { row } of scan(reader, BASES, { prefix: prefixOf(pair) })) {
    for (const [id, summary] of row) base.set(id, summary);
  }
  return base;
}

export async function baseOfNode(
  reader: Reader,
  pair: WorkspacePair,
  id: string,
): Promise<NodeSummary | undefined> {
  return new Map(await reader.get(BASES, rowKey(prefixOf(pair), id))).get(id);
}

/** New summaries, by the row that holds them. A node without a summary is forgotten. */
export type BaseChange = ReadonlyMap<string, readonly (readonly [id: string, NodeSummary | undefined])[]>;

/** Call it before the transaction, for which other writers wait. */
export async function baseChangeOf(
  pair: WorkspacePair,
  summaries: ReadonlyMap<string, NodeSummary | undefined>,
): Promise<BaseChange> {
  const prefix = prefixOf(pair);
  const rows = new Map<string, [string, NodeSummary | undefined][]>();
  await forEachPaced(summaries, (entry) => {
    const key = rowKey(prefix, entry[0]);
    const row = rows.get(key);
    if (row) row.push(entry);
    else rows.set(key, [entry]);
  });
  return rows;
}

export async function recordBase(transaction: Transaction, change: BaseChange): Promise<void> {
  let sinceTurn = 0;
  for (const [key, entries] of change) {
    const row = new Map(await transaction.get(BASES, key));
    for (const [id, summary] of entries) {
      if (summary) row.set(id, summary);
      else row.delete(id);
    }

    if (row.size > 0) transaction.put(BASES, key, [...row]);
    else transaction.delete(BASES, key);

    sinceTurn += row.size;
    if (sinceTurn < NODES_PER_TURN) continue;
    sinceTurn = 0;
    await pause();
  }
}

export async function dropBase(transaction: Transaction, pair: WorkspacePair): Promise<void> {
  for await (const { key } of scan(transaction, BASES, { prefix: prefixOf(pair) }))
    transaction.delete(BASES, key);
}

function prefixOf(pair: WorkspacePair): string {
  return keyOf(...[...pair].sort());
}

function rowKey(prefix: string, id: string): string {
  return prefix + digest(id).slice(0, 2);
}
