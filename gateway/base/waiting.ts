import type { Awaitable } from "../../connectors/sdk/connector.js";
import { abortable } from "../../model/async/abortable.js";
import { type GraftwayError, toError } from "../../model/error.js";
import type { Clock } from "./clock.js";

/** For work that must run to its end. */
export const NEVER_ABORTED: AbortSignal = new AbortController().signal;

/** Like `then`, but without a promise when the value is at hand. A promise would cost more than a cache hit. */
export function andThen<From, To>(
  value: Awaitable<From>,
  next: (value: From) => Awaitable<To>,
): Awaitable<To> {
  return value instanceof Promise ? value.then(next) : next(value);
}

/** Runs `work` on one item after another. It costs a promise only if some of the work does. */
export function inSequence<Item>(
  items: readonly Item[],
  work: (item: Item) => Awaitable<void>,
): Awaitable<void> {
  for (const [i, item] of items.entries()) {
    const working = work(item);
    if (working instanceof Promise) return finishSequence(working, items.slice(i + 1), work);
  }
}

async function finishSequence<Item>(
  begun: Promise<void>,
  rest: readonly Item[],
  work: (item: Item) => Awaitable<void>,
): Promise<void> {
  await begun;
  for (const item of rest) {
    const working = work(item);
    if (working instanceof Promise) await working;
  }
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

/** The work's result, or `undefined` if it takes longer than this. The work goes on regardless. */
export function within<T>(clock: Clock, milliseconds: number, work: Promise<T>): Promise<T | undefined> {
  return new Promise((resolve, reject) => {
    const cancel = clock.after(milliseconds, () => resolve(undefined));
    void work.then(resolve, reject).finally(cancel);
  });
}

/** Waits on the injected clock. Rejects as soon as the signal aborts. */
export function sleep(clock: Clock, milliseconds: number, signal: AbortSignal): Promise<void> {
  return abortable(new Promise<void>((resolve) => clock.after(milliseconds, resolve)), signal);
}

/** Like `Promise.all`, but values that are all at hand cost no promise. */
export function allOf<T>(values: Awaitable<T>[]): Awaitable<T[]> {
  return values.every(isAtHand) ? values : Promise.all(values.map(async (value) => value));
}

function isAtHand<T>(value: Awaitable<T>): value is T {
  return !(value instanceof Promise);
}
