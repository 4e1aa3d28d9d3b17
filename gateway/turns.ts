/** Makes work that shares a key take turns, in order of arrival. */
export class Turns {
  readonly #last = new Map<string, Promise<void>>();

  /** Joins the queue of every key in one step, so that two callers can never wait for each other. */
  take<T>(keys: readonly string[], work: () => Promise<T>): Promise<T> {
    const ahead = keys.flatMap((key) => this.#last.get(key) ?? []);
    const result = ahead.length === 0 ? work() : Promise.all(ahead).then(work);

    const leave = (): void => {
      for (const key of keys) if (this.#last.get(key) === done) this.#last.delete(key);
    };
    const done = result.then(leave, leave);
    for (const key of keys) this.#last.set(key, done);
    return result;
  }
}
