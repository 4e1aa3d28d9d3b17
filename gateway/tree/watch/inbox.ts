import type { FeedBatch } from "../../sources/changes/events.js";
import type { Notice } from "./notices.js";

/** Events that may wait for one slow watcher. Past this it is told to resync. */
const MAX_QUEUED = 10_000;

/** The events that one batch of the feed has for one watcher. */
export interface Delivery extends Omit<FeedBatch, "events"> {
  readonly notices: readonly Notice[];
}

/** A watcher's bounded queue. */
export class Inbox {
  #deliveries: Delivery[] = [];
  #queued = 0;
  #wake: (() => void) | undefined;

  constructor(private readonly overflow: Notice) {}

  get length(): number {
    return this.#queued;
  }

  push(delivery: Delivery): void {
    this.#queued += delivery.notices.length;
    if (this.#queued <= MAX_QUEUED) {
      this.#deliveries.push(delivery);
    } else {
      this.#deliveries = [{ ...delivery, notices: [this.overflow] }];
      this.#queued = 1;
    }
    this.wake();
  }

  take(): Delivery | undefined {
    const delivery = this.#deliveries.shift();
    this.#queued -= delivery?.notices.length ?? 0;
    return delivery;
  }

  /** Resolves at the next `push` or `wake`. */
  wait(): Promise<void> {
    return new Promise((resolve) => (this.#wake = resolve));
  }

  readonly wake = (): void => this.#wake?.();
}
