import type { Clock } from "./clock.js";
import { repeat } from "./repeat.js";

interface TaskOptions<Result> {
  readonly clock: Clock;
  /** Milliseconds from the end of one timed run to the start of the next. */
  readonly pause: number;
  /** It should end soon after the signal aborts. */
  readonly work: (closed: AbortSignal) => Promise<Result>;
  /** Gets the failure of a timed run. */
  readonly onError: (error: unknown) => void;
}

/** Work that runs on a timer and on demand, one run at a time. */
export class BackgroundTask<Result = void> {
  readonly #closed = new AbortController();
  #lastRun: Promise<unknown> = Promise.resolve();
  #stopTimer: (() => void) | undefined;

  constructor(private readonly options: TaskOptions<Result>) {}

  /** Runs the work after each pause, until `close`. */
  start(): void {
    const { clock, pause, onError } = this.options;
    this.#stopTimer ??= repeat(clock, pause, () => this.run().catch(onError));
  }

  /** Runs the work as soon as the earlier runs have ended. */
  run(): Promise<Result> {
    const run = this.#lastRun.then(() => this.options.work(this.#closed.signal));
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
