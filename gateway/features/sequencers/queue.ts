import { backOff } from "../../../model/async/back-off.js";
import { GraftwayError, toError } from "../../../model/error.js";
import type { Clock } from "../../base/clock.js";
import { sleep } from "../../base/waiting.js";

/** How long a change must rest before work on it counts, and how long changes that keep coming can put it off. */
const SETTLE_MS = 200;
const MAX_SETTLE_MS = 5000;
/** Work that takes longer than this lets other work start beside it. */
const SLOW_MS = 2000;

/** Resolves once an item has rested, and throws a conflict if the item changes again while it waits. */
export type Rested = () => Promise<void>;

interface QueueOptions<Item> {
  readonly clock: Clock;
  readonly signal: AbortSignal;
  /** How many run at once. Slow ones do not count, up to twice as many in all. */
  readonly width: number;
  /** Whether work on a first change starts at once. It is then given `rested`, and must await that before it has any effect. */
  readonly startsEarly?: boolean;
  /** If it throws, the item is tried again after a pause. */
  readonly run: (item: Item, rested?: Rested) => Promise<void>;
}

export interface QueueEntry<Item> {
  readonly key: string;
  readonly item: Item;
  readonly since: number;
  isRunning: boolean;
  /** Why the last attempt failed, unless that was a conflict. */
  obstacle: string | undefined;
  failures: number;
  /** It changed again while it ran. */
  isOutdated: boolean;
  /** When it last changed, until its first run has ended, if that run may start before it has rested. */
  changedEarly?: number;
  cancelTimer?: () => void;
}

/**
 * A queue of work by key. A key never runs twice at once. If it is queued while it runs, it runs again afterwards.
 * Work that fails is retried, with growing pauses, until it succeeds or the signal aborts.
 */
export class WorkQueue<Item> {
  readonly #entries = new Map<string, QueueEntry<Item>>();
  // What has just changed goes before a backlog.
  readonly #urgent = new Set<QueueEntry<Item>>();
  readonly #backlog = new Set<QueueEntry<Item>>();
  readonly #running = new Set<Promise<void>>();
  /** The running entries that have not turned out slow. */
  readonly #quick = new Set<QueueEntry<Item>>();

  constructor(private readonly options: QueueOptions<Item>) {}

  get entries(): Iterable<Readonly<QueueEntry<Item>>> {
    return this.#entries.values();
  }

  /** Queues an item at once, behind the backlog. */
  add(key: string, item: Item): void {
    const known = this.#entries.get(key);
    if (known?.isRunning) known.isOutdated = true;
    else this.#release(known ?? this.#create(key, item), this.#backlog);
  }

  /** Queues an item ahead of the backlog, once it has stopped changing: it may be half written. */
  touch(key: string, item: Item): void {
    const known = this.#entries.get(key);
    const entry = known ?? this.#create(key, item);
    const isEarly = known ? known.changedEarly !== undefined : this.options.startsEarly === true;
    if (isEarly) entry.changedEarly = this.options.clock.now();

    if (isEarly && !known) this.#delay(entry, 0, this.#urgent);
    else this.#settle(entry);
  }

  /** Once the signal has aborted, resolves when nothing runs any more. */
  async stopped(): Promise<void> {
    for (const entry of this.#entries.values()) entry.cancelTimer?.();
    await Promise.all(this.#running);
  }

  #create(key: string, item: Item): QueueEntry<Item> {
    const since = this.options.clock.now();
    const entry = { key, item, since, isRunning: false, obstacle: undefined, failures: 0, isOutdated: false };
    this.#entries.set(key, entry);
    return entry;
  }

  #settle(entry: QueueEntry<Item>): void {
    const hasWaitedEnough = this.options.clock.now() - entry.since > MAX_SETTLE_MS;

    if (entry.isRunning) entry.isOutdated = true;
    else if (hasWaitedEnough) this.#release(entry, this.#urgent);
    else this.#delay(entry, SETTLE_MS, this.#urgent);
  }

  #withdraw(entry: QueueEntry<Item>): void {
    entry.cancelTimer?.();
    this.#urgent.delete(entry);
    this.#backlog.delete(entry);
  }

  #delay(entry: QueueEntry<Item>, milliseconds: number, line: Set<QueueEntry<Item>>): void {
    this.#withdraw(entry);
    entry.cancelTimer = this.options.clock.after(milliseconds, () => this.#release(entry, line));
  }

  #release(entry: QueueEntry<Item>, line: Set<QueueEntry<Item>>): void {
    entry.cancelTimer?.();
    line.add(entry);
    this.#startMore();
  }

  #startMore(): void {
    const { width, signal } = this.options;
    while (!signal.aborted && this.#quick.size < width && this.#running.size < 2 * width) {
      const [entry] = this.#urgent.size > 0 ? this.#urgent : this.#backlog;
      if (!entry) return;

      this.#withdraw(entry);
      const running = this.#run(entry).finally(() => {
        this.#running.delete(running);
        this.#startMore();
      });
      this.#running.add(running);
    }
  }

  async #run(entry: QueueEntry<Item>): Promise<void> {
    const { clock, run, signal } = this.options;
    this.#quick.add(entry);
    entry.isRunning = true;
    const cancelSlowTimer = clock.after(SLOW_MS, () => {
      this.#quick.delete(entry);
      this.#startMore();
    });

    try {
      await run(entry.item, entry.changedEarly === undefined ? undefined : () => this.#rested(entry));
      this.#entries.delete(entry.key);
      if (entry.isOutdated && !signal.aborted) this.#settle(this.#create(entry.key, entry.item));
    } catch (error) {
      if (!signal.aborted) this.#retry(entry, toError(error));
    } finally {
      cancelSlowTimer();
      this.#quick.delete(entry);
    }
  }

  async #rested(entry: QueueEntry<Item>): Promise<void> {
    const { changedEarly } = entry;
    const left = this.#restLeft(entry);
    if (left > 0) await sleep(this.options.clock, left, this.options.signal);
    if (entry.changedEarly !== changedEarly) throw new GraftwayError("conflict", "It is still changing.");
  }

  #restLeft({ changedEarly = -Infinity }: QueueEntry<Item>): number {
    return Math.max(changedEarly + SETTLE_MS - this.options.clock.now(), 0);
  }

  #retry(entry: QueueEntry<Item>, error: GraftwayError): void {
    // A conflict is not worth reporting: another gateway is at work, or the file is still being written.
    const isConflict = error.kind === "conflict";
    const failures = entry.isOutdated ? 0 : entry.failures;
    entry.failures = failures + 1;
    entry.isRunning = false;
    entry.isOutdated = false;
    entry.obstacle = isConflict ? undefined : error.message;

    // An early start that came too soon has lost nothing: the item runs once it has rested, as if it had waited.
    if (isConflict && entry.changedEarly !== undefined)
      this.#delay(entry, this.#restLeft(entry), this.#urgent);
    else this.#delay(entry, isConflict ? backOff(failures) : retryPause(failures), this.#backlog);
    entry.changedEarly = undefined;
  }
}

/** From a quarter of a second up to fifteen. */
export function retryPause(failures: number): number {
  return backOff(failures, { longest: 15_000 });
}
