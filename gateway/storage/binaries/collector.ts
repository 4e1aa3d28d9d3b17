import { Lease } from "../store/lease.js";
import type { Table, Transaction } from "../store/store.js";
import { ARRIVING, CONTENTS, deleteContent, UNUSED, uploadOf, UPLOADS } from "./content.js";
import type { BinariesOptions } from "./options.js";
import { forgetUpload, HEARTBEAT_INTERVAL } from "./upload.js";

const BATCH = 200;

/** A backup holds it too, so that no blob goes while it is being copied. */
export const COLLECTION_LEASE = "collect binaries";

export interface Collected {
  readonly contents: number;
  readonly blobs: number;
}

/** Deletes what has been unused for the grace period. Each step is safe even if the lease is lost. */
export class Collector {
  readonly #lease: Lease;

  constructor(private readonly options: BinariesOptions) {
    this.#lease = new Lease({ store: options.store, clock: options.clock, name: COLLECTION_LEASE });
  }

  async collect(signal: AbortSignal): Promise<Collected | undefined> {
    const { gracePeriod } = this.options;
    let collected: Collected | undefined;

    await this.#lease.run(async (lost) => {
      const isStopped = () => signal.aborted || lost.aborted;
      const contents = await this.#expire(UNUSED, gracePeriod, isStopped, dropContent);
      await this.#expire(ARRIVING, Math.max(gracePeriod, 4 * HEARTBEAT_INTERVAL), isStopped, forgetUpload);
      collected = { contents, blobs: await this.#deleteOrphans(isStopped) };
    });
    return collected;
  }

  /** Drops every entry whose time in `times` is at least `age` ago, and counts them. */
  async #expire(
    times: Table<number>,
    age: number,
    isStopped: () => boolean,
    drop: (transaction: Transaction, key: string) => Promise<void> | void,
  ): Promise<number> {
    const { store, clock } = this.options;
    let count = 0;
    let after: string | undefined;
    do {
      const batch = await store.transact(async (transaction) => {
        const entries = await transaction.range(times, { after, limit: BATCH });
        const due = entries.filter(({ row }) => row + age <= clock.now());
        for (const { key } of due) await drop(transaction, key);
        return { dropped: due.length, last: entries[BATCH - 1]?.key };
      });
      count += batch.dropped;
      after = batch.last;
    } while (after !== undefined && !isStopped());
    return count;
  }

  async #deleteOrphans(isStopped: () => boolean): Promise<number> {
    let count = 0;
    let batch: string[] = [];
    for await (const { id } of this.options.store.blobs.list()) {
      if (isStopped()) break;
      if (uploadOf(id) !== undefined) batch.push(id);
      if (batch.length < BATCH) continue;

      count += await this.#deleteOrphansAmong(batch);
      batch = [];
    }
    return count + (await this.#deleteOrphansAmong(batch));
  }

  /** An upload is recorded before its first chunk, and never again once forgotten, so this cannot race one. */
  async #deleteOrphansAmong(ids: readonly string[]): Promise<number> {
    const { store } = this.options;
    const uploads = ids.map((id) => uploadOf(id) ?? "");
    const wanted = await store.read((snapshot) => snapshot.getMany(UPLOADS, uploads));

    const orphans = ids.filter((_, i) => !wanted[i]);
    for (const id of orphans) await store.blobs.delete(id);
    return orphans.length;
  }
}

async function dropContent(transaction: Transaction, sha256: string): Promise<void> {
  const content = await transaction.get(CONTENTS, sha256);
  if (content) deleteContent(transaction, content);
}
