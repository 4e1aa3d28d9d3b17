import type { SearchedTree } from "../repository/indexer.js";
import type { Ref } from "../repository/ref.js";
import type { Table } from "../store/store.js";
import type { KeyRange } from "./value-key.js";

const FIRST_PAGE = 64;
const LARGEST_PAGE = 512;
const RANGES_AT_ONCE = 32;

/** An access path. Its candidates include every node that matches, but also duplicates and nodes that do not. */
export interface IndexLookup {
  readonly description: string;
  /** Each call starts over. No snapshot is held between batches. */
  candidates(): AsyncIterable<readonly Ref[]>;
}

export function unionOf(lookups: readonly IndexLookup[]): IndexLookup {
  return {
    description: [...new Set(lookups.map(({ description }) => description))].join(" or "),
    async *candidates() {
      for (const lookup of lookups) yield* lookup.candidates();
    },
  };
}

/** Infinity if there are more than `limit`. */
export async function countUpTo(lookup: IndexLookup, limit: number): Promise<number> {
  let count = 0;
  for await (const refs of lookup.candidates()) {
    count += refs.length;
    if (count > limit) return Infinity;
  }
  return count;
}

/** The refs in some ranges of a table, in no order. */
export async function* refsIn(
  tree: SearchedTree,
  table: Table<Ref | readonly Ref[]>,
  ranges: readonly KeyRange[],
): AsyncIterable<Ref[]> {
  const unread = [...ranges];
  let limit = FIRST_PAGE;

  while (unread.length > 0) {
    const group = unread.splice(-RANGES_AT_ONCE);
    const pages = await tree.read(({ reader }) =>
      Promise.all(group.map((range) => reader.range(table, { ...range, limit }))),
    );

    for (const [i, range] of group.entries()) {
      const last = pages[i]?.[limit - 1];
      if (last) unread.push({ ...range, after: last.key });
    }
    const refs = pages.flat().flatMap(({ row }) => row);
    yield refs;
    // The limit counts records, so it stops growing once they hold many refs each.
    if (refs.length <= limit * group.length) limit = Math.min(limit * 2, LARGEST_PAGE);
  }
}
