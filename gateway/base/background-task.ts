import type { Clock } from "./clock.js";
import { repeat } from "./repeat.js";

/** Work that runs on a timer and on demand, one run at a time. The work should end soon after its signal aborts. */
export class BackgroundTask<Result = void> {
  readonly #closed = new AbortController();
  #lastRun: Promise<unknown> = Promise.resolve();
  #stopTimer: (() => void) | undefined;

  constructor(private readonly work: (closed: AbortSignal) => Promise<Result>) {}

  /** Runs the work after each pause, until `close`. */
  start(clock: Clock, pause: number, onError: (error: unknown) => void): void {
    this.#stopTimer ??= repeat(clock, pause, () => this.run().catch(onError));
  }

  /** Runs the work as soon as the earlier runs have ended. */
  run(): Promise<Result> {
    const run = this.#lastRun.then(() => this.work(this.#closed.signal));
    this.#lastRun = run.catch(() => undefined);
    return run;
  }

  /** Resolves when the run under way has ended. */
  async close(): Promise<void> {
    this.#stopTimer?.();
    this.#closed.abort();
    await this.#lastRun;
  }
}
