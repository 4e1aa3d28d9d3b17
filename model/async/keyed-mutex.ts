import { abortable } from "./abortable.js";

/** Runs work that shares a key one piece at a time, in order of arrival. Work on other keys runs alongside. */
export class KeyedMutex {
  /** By key: settles when the last work in that key's queue, and all work ahead of it, has ended. */
  readonly #last = new Map<string, Promise<void>>();

  /** `conflict` makes different keys exclude each other too, such as a folder and a file inside it. */
  constructor(private readonly conflict?: (a: string, b: string) => boolean) {}

  /**
   * Joins the queue of every key in one step, so that two callers can never wait for each other.
   * If the signal aborts during the wait, the work is never begun.
   */
  runExclusive<T>(keys: readonly string[], work: () => Promise<T>, signal?: AbortSignal): Promise<T> {
    const ahead = this.#keysInTheWay(keys).flatMap((key) => this.#last.get(key) ?? []);
    const turn = Promise.all(ahead);
    const result = ahead.length === 0 ? work() : (signal ? abortable(turn, signal) : turn).then(work);

    // A caller that gives up must not let those behind it overtake those ahead.
    const done = Promise.allSettled([turn, result]).then(() => {
      for (const key of keys) if (this.#last.get(key) === done) this.#last.delete(key);
    });
    for (const key of keys) this.#last.set(key, done);
    return result;
  }

  #keysInTheWay(keys: readonly string[]): readonly string[] {
    const { conflict } = this;
    if (!conflict) return keys;
    return [...this.#last.keys()].filter((held) => keys.some((key) => key === held || conflict(key, held)));
  }
}
