import type { Snapshot, Transaction } from "../store.js";
import type { Records } from "./backend.js";
import { Overlay } from "./overlay.js";
import { TableWriter } from "./table-writer.js";

const MAX_JOBS = 256;
const MAX_SIZE = 4 * 1024 * 1024;

/** A call of `transact` that has no answer yet. */
export interface Job {
  /** Does the work, and returns a function that gives the caller its result. */
  run(transaction: Transaction & Snapshot): Promise<() => void>;
  fail(error: unknown): void;
}

/** Transactions that ran one after another and are committed together. None is answered before that. */
export class Group {
  readonly jobs: Job[] = [];
  readonly overlay: Overlay;
  readonly #answers: (() => void)[] = [];
  #size = 0;

  /** `head` is the head at which the store equals `below`. */
  constructor(
    readonly head: number,
    below: Records,
  ) {
    this.overlay = new Overlay(below);
  }

  get isFull(): boolean {
    return this.jobs.length >= MAX_JOBS || this.#size >= MAX_SIZE;
  }

  get writes(): boolean {
    return this.overlay.changes.size > 0;
  }

  async run(job: Job): Promise<void> {
    const transaction = new TableWriter(this.overlay);
    this.jobs.push(job);
    try {
      this.#answers.push(await job.run(transaction));
    } catch (error) {
      // A failure may rest on writes that never commit, so it waits for them too.
      transaction.rollBack();
      this.#answers.push(() => job.fail(error));
    }
    transaction.end();
    this.#size += transaction.size;
  }

  answer(): void {
    for (const answer of this.#answers) answer();
  }
}
