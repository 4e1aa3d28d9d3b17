import { abortable } from "./waiting.js";

/** Makes work that shares a key take turns, in order of arrival. */
export class KeyedMutex {
  readonly #last = new Map<string, Promise<void>>();

  /**
   * Joins the queue of every key in one step, so that two callers can never wait for each other.
   * If the signal aborts during the wait, the work is never begun.
   */
  runExclusive<T>(keys: readonly string[], work: () => Promise<T>, signal?: AbortSignal): Promise<T> {
    const ahead = keys.flatMap((key) => this.#last.get(key) ?? []);
    const turn = Promise.all(ahead);
    const result = ahead.length === 0 ? work() : (signal ? abortable(turn, signal) : turn).then(work);

    // One who gives up must not let those behind it overtake those ahead.
    const done = Promise.allSettled([turn, result]).then(() => {
      for (const key of keys) if (this.#last.get(key) === done) this.#last.delete(key);
    });
    for (const key of keys) this.#last.set(key, done);
    return result;
  }
}
