import { backOff } from "../../../model/async/back-off.js";
import type { Change } from "../../../model/change.js";
import { type GraftwayError, toError } from "../../../model/error.js";
import type { Scope } from "../../../model/scope.js";
import type { Clock } from "../../base/clock.js";
import type { Source } from "../connections/source.js";

/** Going live may mean scanning a large subtree, which takes longer than one call. */
const TIMEOUTS_TO_GO_LIVE = 6;
/** A limit of the system, such as the number of inotify watches, does not lift soon. */
const PAUSE_AT_LIMIT = 30_000;

interface WatchObserver {
  change(change: Change, isOwn: boolean): void;
  /** After a failure, changes may have been missed. */
  live(afterFailure: boolean): void;
  failed(failure: GraftwayError): void;
}

/** One watch on a connector, started again whenever it fails. */
export class SourceWatch {
  /** Resolves when the watch has first gone live, or has failed to. */
  readonly firstTry: Promise<void>;
  /** Why the watch is not live. The kind `refused` means that it never will be. */
  failure: GraftwayError | undefined;

  #attempt = new AbortController();
  #cancelRetry: (() => void) | undefined;

  constructor(
    private readonly source: Source,
    private readonly scope: Scope,
    private readonly observer: WatchObserver,
    private readonly clock: Clock,
  ) {
    this.firstTry = this.#start(0);
  }

  stop(): void {
    this.#cancelRetry?.();
    this.#attempt.abort();
  }

  async #start(failures: number): Promise<void> {
    const attempt = (this.#attempt = new AbortController());
    let failuresSoFar = failures;
    const change = (reported: Change, isOwn = false): void => {
      if (!attempt.signal.aborted) this.observer.change(reported, isOwn);
    };
    const fail = (error: unknown): void => this.#fail(attempt, error, failuresSoFar);

    try {
      await this.source.call(attempt.signal, async (connector, _, deadline) => {
        deadline.multiply(TIMEOUTS_TO_GO_LIVE);
        await connector.watch?.(this.scope, { change, fail }, attempt.signal);
      });
    } catch (error) {
      fail(error);
    }
    if (attempt.signal.aborted) return;

    failuresSoFar = 0;
    this.failure = undefined;
    this.observer.live(failures > 0);
  }

  #fail(attempt: AbortController, error: unknown, failures: number): void {
    if (attempt.signal.aborted) return;
    attempt.abort();

    this.failure = toError(error, "unavailable");
    this.observer.failed(this.failure);
    if (this.failure.kind === "refused") return;

    const pause = this.failure.kind === "exhausted" ? PAUSE_AT_LIMIT : backOff(failures);
    this.#cancelRetry = this.clock.after(pause, () => void this.#start(failures + 1));
  }
}
