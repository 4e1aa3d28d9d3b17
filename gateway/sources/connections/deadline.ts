import { GraftwayError, toError } from "../../../model/error.js";
import type { Clock } from "../../base/clock.js";

export const SOURCE_TIMEOUT = "SOURCE_TIMEOUT";

/** The time allowed to one call to a source. A stream restarts it for each chunk. */
export class Deadline {
  readonly #controller = new AbortController();
  #cancelTimer: (() => void) | undefined;
  #hasEnded = false;
  #reject: ((error: unknown) => void) | undefined;

  constructor(
    private readonly clock: Clock,
    private readonly source: string,
    private milliseconds: number,
    private readonly caller: AbortSignal | undefined,
  ) {
    if (caller?.aborted) this.#onCallerAbort();
    else caller?.addEventListener("abort", this.#onCallerAbort);
  }

  /** For the connector: aborts when time is up or the caller has gone. */
  get signal(): AbortSignal {
    return this.#controller.signal;
  }

  /** Waits for one step of the call, even of a connector that ignores its signal, no longer than allowed. */
  wait<T>(step: () => Promise<T>): Promise<T> {
    return new Promise<T>((resolve, reject) => {
      this.signal.throwIfAborted();
      this.#reject = reject;
      this.restart();
      step().then(resolve, reject);
    }).finally(() => this.pause());
  }

  /** Stops the clock while the wait is not the source's fault. */
  pause(): void {
    this.#cancelTimer?.();
  }

  restart(): void {
    this.pause();
    if (this.#hasEnded) return;

    this.#cancelTimer = this.clock.after(this.milliseconds, () => {
      const message = `The source "${this.source}" did not answer within ${this.milliseconds} ms (its timeout).`;
      this.abort(new GraftwayError("unavailable", message, { reason: SOURCE_TIMEOUT }));
    });
  }

  /** Allows several times the usual, for a call that does the work of several. */
  multiply(factor: number): void {
    this.milliseconds *= factor;
    this.restart();
  }

  abort(reason: GraftwayError): void {
    this.#reject?.(reason);
    this.#controller.abort(reason);
    this.end();
  }

  end(): void {
    this.#hasEnded = true;
    this.pause();
    this.caller?.removeEventListener("abort", this.#onCallerAbort);
  }

  readonly #onCallerAbort = (): void => this.abort(toError(this.caller?.reason, "cancelled"));
}
