/** How long work may keep the event loop before it lets other callers in. */
const SLICE_MS = 5;
const ITEMS_PER_LOOK = 64;

let sliceStart: number | undefined;
/** The work that has paused, in order. */
const paused: (() => void)[] = [];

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

/** Lets the event loop turn. Paused work goes on in order, one piece a turn, and each has a whole slice. */
export function pause(): Promise<void> {
  return new Promise((resume) => {
    if (paused.push(resume) === 1) setImmediate(resumeNext);
  });
}

function resumeNext(): void {
  sliceStart = undefined;
  paused.shift()?.();
  if (paused.length > 0) setImmediate(resumeNext);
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

/** For cheap work on very many items. It looks at the time only now and then, which would else cost more than the work. */
export async function forEachPaced<Item>(items: Iterable<Item>, visit: (item: Item) => void): Promise<void> {
  let count = 0;
  for (const item of items) {
    visit(item);
    if (count++ % ITEMS_PER_LOOK === 0 && isPauseDue()) await pause();
  }
}
