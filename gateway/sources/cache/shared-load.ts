import { toError } from "../../../model/error.js";

/** One load for many callers. It is cancelled only when the last of them has gone. */
export class SharedLoad<T> {
  readonly #abandoned = new AbortController();
  readonly #result: Promise<T>;
  /** Resolves when the load has ended, however it did. */
  readonly settled: Promise<unknown>;
  #waiting = 0;

  constructor(
    readonly startedAt: number,
    load: (signal: AbortSignal) => Promise<T>,
  ) {
    this.#result = load(this.#abandoned.signal);
    this.settled = this.#result.catch(() => undefined);
  }

  get isAbandoned(): boolean {
    return this.#abandoned.signal.aborted;
  }

  join(signal: AbortSignal): Promise<T> {
    this.#waiting++;
    return new Promise((resolve, reject) => {
      const leave = (): void => {
        reject(toError(signal.reason, "cancelled"));
        if (--this.#waiting === 0) this.#abandoned.abort(signal.reason);
      };
      if (signal.aborted) leave();
      else signal.addEventListener("abort", leave);
      void this.#result.then(resolve, reject).finally(() => signal.removeEventListener("abort", leave));
    });
  }
}
