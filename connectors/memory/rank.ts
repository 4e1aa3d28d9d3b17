/**
 * A place among siblings, ordered like the sections of a book: 1, 1.1, 1.2, 2. There is always room between
 * two, so no sibling is ever renumbered, and a rank makes a page token that outlives any change.
 */
export type Rank = readonly number[];

export function compareRanks(a: Rank, b: Rank): number {
  for (let level = 0; level < a.length && level < b.length; level++) {
    const order = (a[level] ?? 0) - (b[level] ?? 0);
    if (order !== 0) return order;
  }
  return a.length - b.length;
}

/** A short rank after `low` and before `high`. Either may be missing, at an end of the list. */
export function rankBetween(low: Rank = [], high: Rank = []): Rank {
  let level = 0;
  while (level < low.length && low[level] === high[level]) level++;

  const shared = low.slice(0, level);
  const [below, above] = [low[level], high[level]];
  if (above === undefined) return [...shared, (below ?? 0) + 1];
  if (below === undefined) return [...shared, above - 1];
  if (below + 1 < above) return [...shared, below + 1];
  return [...shared, below, (low[level + 1] ?? 0) + 1];
}

export function printRank(rank: Rank): string {
  return rank.join(".");
}

export function parseRank(text: string): Rank | undefined {
  const parts = text.split(".");
  return parts.every((part) => /^-?\d{1,15}$/.test(part)) ? parts.map(Number) : undefined;
}
