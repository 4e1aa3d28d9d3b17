import type { Awaitable } from "../../../connectors/sdk/connector.js";
import { firstKeyPart } from "./keys.js";
import type { Range, Reader, Table, TableEntry, Transaction } from "./store.js";

const BATCH = 500;

type WholeRange = Omit<Range, "limit" | "reverse">;

type BatchedRange = WholeRange & { readonly limit?: number };

/** Every record in a range, in batches of up to `limit`. No batch is empty. */
export async function* scanBatches<Row>(
  reader: Reader,
  table: Table<Row>,
  { prefix, after, before, limit = BATCH }: BatchedRange = {},
): AsyncIterable<TableEntry<Row>[]> {
  do {
    const entries = await reader.range(table, { prefix, after, before, limit });
    after = entries[limit - 1]?.key;
    if (entries.length > 0) yield entries;
  } while (after !== undefined);
}

/** Every record in a range, one at a time. */
export async function* scan<Row>(
  reader: Reader,
  table: Table<Row>,
  range: BatchedRange = {},
): AsyncIterable<TableEntry<Row>> {
  for await (const entries of scanBatches(reader, table, range)) yield* entries;
}

/** Every record in a range that is known to fit in memory. */
export async function readAll<Row>(
  reader: Reader,
  table: Table<Row>,
  range: WholeRange = {},
): Promise<TableEntry<Row>[]> {
  const all: TableEntry<Row>[] = [];
  for await (const entries of scanBatches(reader, table, range)) all.push(...entries);
  return all;
}

/** Reads the store as it is at each call, so that no snapshot is held while slow work goes on. */
export function snapshotPerRead(store: {
  read<T>(work: (snapshot: Reader) => Awaitable<T>): Promise<T>;
}): Reader {
  return {
    get: (table, key) => store.read((snapshot) => snapshot.get(table, key)),
    getMany: (table, keys) => store.read((snapshot) => snapshot.getMany(table, keys)),
    range: (table, range) => store.read((snapshot) => snapshot.range(table, range)),
  };
}

/** Deletes up to `limit` records of a range. Returns true if that left the range empty. */
export async function deleteBatch(
  transaction: Transaction,
  table: Table<unknown>,
  range: Range,
): Promise<boolean> {
  const entries = await transaction.range(table, range);
  for (const { key } of entries) transaction.delete(table, key);
  return entries.length < range.limit;
}

/** The distinct first parts of a table's keys, which `keyOf` must have made. It reads one record for each. */
export async function firstKeyParts(
  reader: Reader,
  table: Table<unknown>,
  after?: string,
): Promise<string[]> {
  const parts: string[] = [];
  while (true) {
    const [next] = await reader.range(table, { after, limit: 1 });
    if (!next) return parts;

    const part = firstKeyPart(next.key);
    parts.push(part);
    after = `${part}\u0002`;
  }
}
