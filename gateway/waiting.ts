import { toError } from "../model/error.js";
import type { Clock } from "./clock.js";

/** For work that must run to its end. */
export const NEVER: AbortSignal = new AbortController().signal;

/** Stops waiting when the signal aborts, even if the work takes no notice. */
export function abortable<T>(work: Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(toError(signal.reason, "cancelled"));
    if (signal.aborted) abort();

    signal.addEventListener("abort", abort, { once: true });
    void work.then(resolve, reject).finally(() => signal.removeEventListener("abort", abort));
  });
}

/** The work's result, or `undefined` if it takes longer than this. The work goes on regardless. */
export function within<T>(clock: Clock, milliseconds: number, work: Promise<T>): Promise<T | undefined> {
  return new Promise((resolve, reject) => {
    const cancel = clock.after(milliseconds, () => resolve(undefined));
    void work.then(resolve, reject).finally(cancel);
  });
}

/** Pauses that double from a quarter of a second up to two, so that what comes back is noticed soon. */
export function backOff(failures: number): number {
  return Math.min(250 * 2 ** failures, 2000);
}

/** Maps with at most `width` calls under way, keeping the order. */
export async function mapBounded<From, To>(
  items: readonly From[],
  width: number,
  convert: (item: From) => Promise<To>,
): Promise<To[]> {
  const results: To[] = [];
  const queue = items.entries();
  const work = async (): Promise<void> => {
    for (const [i, item] of queue) results[i] = await convert(item);
  };

  await Promise.all(Array.from({ length: Math.min(width, items.length) }, work));
  return results;
}
