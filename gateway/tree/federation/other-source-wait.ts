import type { Clock } from "../../base/clock.js";
import { within } from "../../base/waiting.js";
import type { Source } from "../../sources/connections/source.js";

/** Enough for a source that is busy or still connecting. One that is known to be down fails at once. */
const CONNECT_WAIT_MS = 1000;
/** A source that has just been too slow gets less time, since it may hang for its whole timeout before it counts as down. */
const SLOW_SOURCE_WAIT_MS = 100;
const SLOW_SOURCE_MEMORY_MS = 10_000;

const lateAt = new WeakMap<Source, number>();

/** Waits for a source other than the one that was asked. Gives `undefined` if it would hold the answer up. */
export async function waitForOtherSource<T extends object | string>(
  clock: Clock,
  source: Source,
  work: Promise<T>,
): Promise<T | undefined> {
  const wasLate = clock.now() - (lateAt.get(source) ?? -Infinity) < SLOW_SOURCE_MEMORY_MS;
  if (wasLate) return within(clock, SLOW_SOURCE_WAIT_MS, work);

  const answer = await within(clock, CONNECT_WAIT_MS, work);
  if (answer === undefined) lateAt.set(source, clock.now());
  return answer;
}
