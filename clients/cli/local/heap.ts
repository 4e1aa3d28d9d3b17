import { getHeapStatistics, setFlagsFromString } from "node:v8";

const MIN_GROWTH = 0.5;
/** With much less room than this, the buffers of a download set off one full collection after another. */
const MIN_ROOM = 64 * 2 ** 20;
const REVIEW_PAUSE = 200;

/** Sets V8 up for a process that holds a large cache. An embedded gateway leaves that to its host. */
export function tuneHeap(): void {
  // Having seen the cache fill with paths, V8 would put every request's path among the long-lived objects too.
  setFlagsFromString("--no-allocation-site-pretenuring");

  limitGrowth();
  setInterval(limitGrowth, REVIEW_PAUSE).unref();
}

/** Left alone, V8 lets a busy heap grow to four times what is live, and so to many times the cache's bound. */
function limitGrowth(): void {
  const growth = Math.max(MIN_GROWTH, MIN_ROOM / getHeapStatistics().used_heap_size);
  setFlagsFromString(`--heap-growing-percent=${Math.round(100 * growth)}`);
}
