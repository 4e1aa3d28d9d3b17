import type { Db } from "mongodb";
import type { Logger } from "pino";
import { withTimeout } from "./timeout.js";

const PAUSE = 2000;

/** It also has the transaction's number and active time, so its JSON changes whenever it does any work. */
interface IdleTransaction {
  readonly lsid: { readonly id: unknown };
}

/**
 * A gateway that dies in the middle of a commit leaves its transaction holding the head, for a minute by
 * MongoDB's default. Aborting another gateway's transaction is always safe: if it lives, it tries again.
 */
export class StalledCommits {
  #seen = new Set<string>();
  #looked = 0;

  constructor(
    private readonly db: Db,
    private readonly log: Logger,
  ) {}

  /** Aborts this store's transactions that have done nothing since the last look. */
  async abort(): Promise<void> {
    if (performance.now() - this.#looked < PAUSE) return;

    this.#looked = performance.now();
    try {
      const idle = await withTimeout(this.#idleTransactions());
      const stalled = idle.filter((each) => this.#seen.has(JSON.stringify(each)));
      this.#seen = new Set(idle.map((each) => JSON.stringify(each)));
      if (stalled.length === 0) return;

      const killSessions = stalled.map(({ lsid }) => ({ id: lsid.id }));
      await withTimeout(this.db.admin().command({ killSessions }));
      this.log.warn("Aborted a commit that a gateway had left unfinished in the MongoDB store");
    } catch (error) {
      this.log.debug({ err: error }, "Unfinished commits in the MongoDB store could not be looked for");
    }
  }

  /** Only those of the same database user, which needs no privilege. */
  #idleTransactions(): Promise<IdleTransaction[]> {
    const { client } = this.db;
    const pipeline = [
      { $currentOp: { idleSessions: true, allUsers: false } },
      { $match: { type: "idleSession", appName: client.options.appName, transaction: { $exists: true } } },
      {
        $project: { "lsid.id": 1, "transaction.parameters.txnNumber": 1, "transaction.timeActiveMicros": 1 },
      },
    ];
    return client.db("admin").aggregate<IdleTransaction>(pipeline).toArray();
  }
}
