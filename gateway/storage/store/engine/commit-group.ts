import type { Snapshot, Transaction } from "../store.js";
import type { RecordReader } from "./backend.js";
import { Overlay } from "./overlay.js";
import { RowCache } from "./row-cache.js";
import { TableWriter } from "./table-writer.js";

const MAX_TRANSACTIONS = 256;
const MAX_SIZE = 4 * 1024 * 1024;

/** A call of `transact` that has no answer yet. */
export interface QueuedTransaction {
  /** Does the work, and returns a function that gives the caller its result. */
  run(transaction: Transaction & Snapshot): Promise<() => void>;
  fail(error: unknown): void;
}

/**
 * Transactions that run one after another on one overlay, and are committed together. Each sees the writes of those
 * before it. One that throws has its own writes rolled back, and does not affect the others.
 *
 * Results and errors are held back until `answer` is called, because either may depend on writes that are never
 * committed.
 */
export class CommitGroup {
  readonly transactions: QueuedTransaction[] = [];
  readonly overlay: Overlay;
  readonly #rows = new RowCache();
  readonly #answers: (() => void)[] = [];

  /** `head` is the head at which the store equals `below`. */
  constructor(
    readonly head: number,
    below: RecordReader,
  ) {
    this.overlay = new Overlay(below);
  }

  get isFull(): boolean {
    return this.transactions.length >= MAX_TRANSACTIONS || this.overlay.size >= MAX_SIZE;
  }

  get writes(): boolean {
    return this.overlay.changes.size > 0;
  }

  async run(queued: QueuedTransaction): Promise<void> {
    const transaction = new TableWriter(this.overlay, this.#rows);
    this.transactions.push(queued);
    try {
      this.#answers.push(await queued.run(transaction));
    } catch (error) {
      // The error may be due to earlier writes of the group, so it too waits for the commit.
      transaction.rollBack();
      this.#answers.push(() => queued.fail(error));
    }
    transaction.end();
  }

  answer(): void {
    for (const answer of this.#answers) answer();
  }
}
