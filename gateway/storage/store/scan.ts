import type { Entry, Range, Reader, Table } from "./store.js";

const BATCH = 500;

/** Every record in a range, fetched a batch at a time. */
export async function* scan<Row>(
  reader: Reader,
  table: Table<Row>,
  range: Omit<Range, "limit" | "reverse"> = {},
): AsyncIterable<Entry<Row>> {
  let after = range.after;
  while (true) {
    const entries = await reader.range(table, { ...range, after, limit: BATCH });
    yield* entries;
    if (entries.length < BATCH) return;
    after = entries.at(-1)?.key;
  }
}
