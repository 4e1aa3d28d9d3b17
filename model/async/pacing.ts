/** How long work may keep the event loop before it lets other callers in. */
const SLICE_MS = 5;
/** An HTTP/2 call needs several turns of the event loop. If a pause were one turn, the call would wait for several slices. */
const TURNS_PER_PAUSE = 4;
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

  startSlice();
  return false;
}

/** Lets the event loop turn. Paused work goes on in order, one piece at a time, and each has a whole slice. */
export function pause(): Promise<void> {
  return new Promise((resume) => {
    if (paused.push(resume) === 1) resumeAfter(TURNS_PER_PAUSE);
  });
}

function startSlice(): void {
  sliceStart = performance.now();
  setImmediate(() => (sliceStart = undefined));
}

function resumeAfter(turns: number): void {
  if (turns > 0) {
    setImmediate(resumeAfter, turns - 1);
    return;
  }
  startSlice();
  paused.shift()?.();
  if (paused.length > 0) resumeAfter(TURNS_PER_PAUSE);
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

/** For cheap work on very many items. It reads the clock only now and then, since that costs more than the work. */
export async function forEachPaced<Item>(items: Iterable<Item>, visit: (item: Item) => void): Promise<void> {
  let count = 0;
  for (const item of items) {
    visit(item);
    if (count++ % ITEMS_PER_LOOK === 0 && isPauseDue()) await pause();
  }
}
