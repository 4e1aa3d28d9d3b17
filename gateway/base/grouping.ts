/** Other callers wait while one run is worked on, so it is kept to some milliseconds. */
export const MAX_RUN = 250;

/** Cuts items into runs of neighbours that belong together. */
export function runsOf<Item>(
  items: readonly Item[],
  belong: (previous: Item, item: Item) => boolean,
): Item[][] {
  const runs: Item[][] = [];
  let run: Item[] = [];
  for (const item of items) {
    const previous = run[run.length - 1];
    if (previous !== undefined && run.length < MAX_RUN && belong(previous, item)) run.push(item);
    else runs.push((run = [item]));
  }
  return runs;
}

export function chunksOf<Item>(items: readonly Item[], size: number): Item[][] {
  return Array.from({ length: Math.ceil(items.length / size) }, (_, i) =>
    items.slice(i * size, (i + 1) * size),
  );
}

/** As `Map.groupBy`, which Node 20 lacks. */
export function groupBy<Item, Key>(items: Iterable<Item>, keyOf: (item: Item) => Key): Map<Key, Item[]> {
  const groups = new Map<Key, Item[]>();
  for (const item of items) {
    const key = keyOf(item);
    const group = groups.get(key);
    if (group) group.push(item);
    else groups.set(key, [item]);
  }
  return groups;
}

/** Pairs each item with its result. */
export function zip<Item, Result>(items: readonly Item[], results: readonly Result[]): [Item, Result][] {
  return items.map((item, i) => {
    const result = results[i];
    if (result === undefined)
      throw new Error(`There are ${results.length} results for ${items.length} items.`);
    return [item, result];
  });
}
