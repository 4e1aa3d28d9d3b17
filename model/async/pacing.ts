import { setImmediate as nextTurn } from "node:timers/promises";

/** How long work may keep the event loop before it lets other callers in. */
const SLICE_MS = 5;

let sliceStart: number | undefined;

/**
 * Whether long work should `await pause()` now. The time counts from the first question in this turn of the event
 * loop, whoever asked it, so the stages of one request share a slice.
 */
export function isPauseDue(): boolean {
  if (sliceStart !== undefined) return performance.now() - sliceStart >= SLICE_MS;

  sliceStart = performance.now();
  setImmediate(() => (sliceStart = undefined));
  return false;
}

/** Lets the event loop turn. */
export function pause(): Promise<void> {
  return nextTurn();
}

/** Like `items.map`, but it lets the event loop turn whenever a pause is due. */
export async function mapPaced<Item, Result>(
  items: readonly Item[],
  convert: (item: Item, index: number) => Result,
): Promise<Result[]> {
  const results: Result[] = [];
  for (const item of items) {
    if (isPauseDue()) await pause();
    results.push(convert(item, results.length));
  }
  return results;
}
