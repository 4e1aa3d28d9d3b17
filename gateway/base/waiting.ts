import type { Awaitable } from "../../connectors/sdk/connector.js";
import { type GraftwayError, toError } from "../../model/error.js";
import type { Clock } from "./clock.js";

/** For work that must run to its end. */
export const NEVER_ABORTED: AbortSignal = new AbortController().signal;

/** Continues without a promise when the value is at hand: for a cached one, promises would cost more than the lookup. */
export function andThen<From, To>(
  value: Awaitable<From>,
  next: (value: From) => Awaitable<To>,
): Awaitable<To> {
  return value instanceof Promise ? value.then(next) : next(value);
}

/** A result or an error for each item. All are begun before any is waited for. */
export async function settleAll<From, To>(
  items: readonly From[],
  convert: (item: From) => Awaitable<To>,
): Promise<(To | GraftwayError)[]> {
  const begun = items.map((item): Awaitable<To | GraftwayError> => {
    try {
      const result = convert(item);
      return result instanceof Promise ? result.catch((error: unknown) => toError(error)) : result;
    } catch (error) {
      return toError(error);
    }
  });

  const results: (To | GraftwayError)[] = [];
  for (const result of begun) results.push(result instanceof Promise ? await result : result);
  return results;
}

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
