import { randomUUID } from "node:crypto";
import type { Clock } from "../../base/clock.js";
import { repeat } from "../../base/repeat.js";
import { digest } from "./keys.js";
import { type Reader, type Store, table } from "./store.js";

export const LEASES = table<{ readonly holder: string; readonly expires: number }>("leases");
const DEFAULT_DURATION = 30_000;

export interface LeaseOptions {
  readonly store: Store;
  readonly clock: Clock;
  /** What the lease is for. All gateways on a store that use one name take turns. */
  readonly name: string;
  /** How long, in milliseconds, a holder that has died keeps the others out. Default: 30 s. */
  readonly duration?: number;
}

/** Lets one gateway at a time do a job. Gateways' clocks must agree to well within its duration. */
export class Lease {
  readonly #holder = randomUUID();
  readonly #key: string;
  readonly #duration: number;
  #isRunning = false;

  constructor(private readonly options: LeaseOptions) {
    this.#key = digest(options.name);
    this.#duration = options.duration ?? DEFAULT_DURATION;
  }

  /** Takes the lease, or extends it. False if another holds it. */
  acquire(): Promise<boolean> {
    return this.#extend(true);
  }

  /**
   * A holder may stall until its lease has expired. Check this inside a transaction, so that it then writes nothing.
   */
  async isHeld(reader: Reader): Promise<boolean> {
    return (await reader.get(LEASES, this.#key))?.holder === this.#holder;
  }

  release(): Promise<void> {
    return this.options.store.transact(async (transaction) => {
      if (await this.isHeld(transaction)) transaction.delete(LEASES, this.#key);
    });
  }

  /**
   * Does `work` under the lease, extending it meanwhile; the signal aborts if it is lost all the same.
   * Returns false, having done nothing, if the lease is taken.
   */
  async run(work: (lost: AbortSignal) => Promise<void>): Promise<boolean> {
    if (this.#isRunning) return false;

    this.#isRunning = true;
    let held: ReturnType<Lease["keep"]> | undefined;
    try {
      if (!(await this.acquire())) return false;

      held = this.keep();
      await work(held.lost);
      return true;
    } finally {
      await held?.end();
      this.#isRunning = false;
    }
  }

  /** Goes on extending a lease that was acquired, until `end` gives it back. */
  keep(): { readonly lost: AbortSignal; readonly end: () => Promise<void> } {
    const lost = new AbortController();
    const stop = repeat(this.options.clock, this.#duration / 3, async () => {
      if (!(await this.#extend(false).catch(() => false))) lost.abort();
    });

    const end = async (): Promise<void> => {
      stop();
      // A lease that cannot be given back runs out.
      await this.release().catch(() => undefined);
    };
    return { lost: lost.signal, end };
  }

  #extend(mayTake: boolean): Promise<boolean> {
    return this.options.store.transact(async (transaction) => {
      const now = this.options.clock.now();
      const lease = await transaction.get(LEASES, this.#key);
      const isFree = !lease || lease.expires <= now;
      if (lease?.holder !== this.#holder && !(mayTake && isFree)) return false;

      transaction.put(LEASES, this.#key, { holder: this.#holder, expires: now + this.#duration });
      return true;
    });
  }
}
