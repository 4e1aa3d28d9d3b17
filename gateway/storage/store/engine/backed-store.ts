import type { Awaitable } from "../../../../connectors/sdk/connector.js";
import { GraftwayError } from "../../../../model/error.js";
import { andThen } from "../../../base/waiting.js";
import type { Blobs } from "../blobs.js";
import { checkUnfenced } from "../fence.js";
import type { CommitListener, Snapshot, Store, Transaction } from "../store.js";
import type { Backend } from "./backend.js";
import { Committer } from "./committer.js";
import { TableReader } from "./table-reader.js";

/**
 * A `Store` on any back end, by optimistic concurrency control. The back end keeps one ordered map of records and a
 * counter, the head, which every commit raises by one.
 * - A read takes a view at the current head. It never waits for a transaction, and never sees an uncommitted write.
 * - A transaction runs in memory and is committed by the `Committer`, only if the head has not moved meanwhile. So
 *   transactions are serialisable across all processes, and one may run more than once.
 * - While a restore's fence is up, everything but `transactUnfenced` fails.
 */
export class BackedStore implements Store {
  readonly isRemote: boolean;
  readonly blobs: Blobs;
  readonly #committer: Committer;
  /** A head at which no fence was up, so that most reads need not look. */
  #unfencedAt: number | undefined;
  #closing: Promise<void> | undefined;

  constructor(private readonly backend: Backend) {
    this.isRemote = backend.isRemote;
    this.blobs = backend.blobs;
    this.#committer = new Committer(backend);
  }

  async read<T>(work: (snapshot: Snapshot) => Awaitable<T>): Promise<T> {
    if (this.#closing) throw storeClosed();

    const view = await this.backend.view();
    const snapshot = new TableReader(view);
    try {
      if (view.head !== this.#unfencedAt) await checkUnfenced(snapshot);
      this.#unfencedAt = view.head;
      return await work(snapshot);
    } finally {
      snapshot.end();
      view.release();
    }
  }

  transact<T>(work: (transaction: Transaction) => Awaitable<T>): Promise<T> {
    return this.transactUnfenced((transaction) =>
      andThen(checkUnfenced(transaction), () => work(transaction)),
    );
  }

  transactUnfenced<T>(work: (transaction: Transaction & Snapshot) => Awaitable<T>): Promise<T> {
    if (this.#closing) return Promise.reject(storeClosed());

    return new Promise((resolve, reject) => {
      const run = async (transaction: Transaction & Snapshot) => {
        const result = await work(transaction);
        return () => resolve(result);
      };
      this.#committer.submit({ run, fail: reject });
    });
  }

  follow(listener: CommitListener): () => void {
    return this.backend.follow(listener);
  }

  /** Transactions that were already asked for still commit. */
  close(): Promise<void> {
    return (this.#closing ??= this.#committer.idle().then(() => this.backend.close()));
  }
}

export function storeClosed(): GraftwayError {
  return new GraftwayError("unavailable", "The store is closed, because the gateway is stopping.");
}
