/**
 * A place among siblings, ordered like the sections of a book: 1, 1.1, 1.2, 2. There is always room between
 * two ranks, so a reorder changes one sibling only, and a rank can serve as a page token across changes.
 */
export type Rank = readonly number[];

export function compareRanks(a: Rank, b: Rank): number {
  for (let level = 0; level < a.length && level < b.length; level++) {
    const order = (a[level] ?? 0) - (b[level] ?? 0);
    if (order !== 0) return order;
  }
  return a.length - b.length;
}

/**
 * A short rank after `low` and before `high`. Either may be missing, at an end of the list. Where there is room,
 * the rank stays `gap` away from its neighbour, so that later ones fit between them without a further level.
 * It is never a prefix of `high`.
 */
export function rankBetween(low: Rank = [], high: Rank = [], gap = 1): Rank {
  let level = 0;
  while (level < low.length && low[level] === high[level]) level++;

  const shared = low.slice(0, level);
  const [below, above] = [low[level], high[level]];
  if (above === undefined) return [...shared, (below ?? 0) + gap];
  if (below === undefined) return [...shared, above - gap];
  if (below + 1 < above) return [...shared, below + Math.floor((above - below) / 2)];
  return [...shared, below, (low[level + 1] ?? 0) + gap];
}

export function printRank(rank: Rank): string {
  return rank.join(".");
}

export function parseRank(text: string): Rank | undefined {
  const parts = text.split(".");
  return parts.every((part) => /^-?\d{1,15}$/.test(part)) ? parts.map(Number) : undefined;
}
