import { BackgroundTask } from "../../base/background-task.js";
import { pages } from "../../base/paging.js";
import { Lease } from "../store/lease.js";
import type { Store, Table, Transaction } from "../store/store.js";
import { CONTENTS, deleteContent, HEARTBEATS, UNUSED, uploadOf, UPLOADS } from "./content.js";
import { type BinariesOptions, forgetUpload, HEARTBEAT_INTERVAL } from "./upload.js";

const BATCH = 200;
const MIN_PAUSE = 1000;
const MAX_PAUSE = 15 * 60_000;

/** A backup holds this lease too, so that no blob is deleted while the backup copies it. */
export const COLLECTION_LEASE = "collect binaries";

export interface CollectionCounts {
  readonly contents: number;
  readonly blobs: number;
}

/** The garbage collector: deletes what has been unused for the grace period. Each step is safe without the lease. */
export function collectionTask(options: BinariesOptions): BackgroundTask<CollectionCounts | undefined> {
  const { store, clock, log, gracePeriod } = options;
  const lease = new Lease({ store, clock, name: COLLECTION_LEASE });
  const maxSilence = Math.max(gracePeriod, 4 * HEARTBEAT_INTERVAL);

  async function collect(closed: AbortSignal): Promise<CollectionCounts | undefined> {
    let collected: CollectionCounts | undefined;
    await lease.run(async (lost) => {
      const isStopped = () => closed.aborted || lost.aborted;
      const contents = await expire(options, UNUSED, gracePeriod, isStopped, dropContent);
      await expire(options, HEARTBEATS, maxSilence, isStopped, forgetUpload);
      collected = { contents, blobs: await deleteOrphans(store, isStopped) };
    });
    return collected;
  }

  const pause = Math.min(Math.max(gracePeriod, MIN_PAUSE), MAX_PAUSE);
  const onError = (error: unknown) => log.warn({ err: error }, "Unused binaries were not collected");
  return new BackgroundTask({ clock, pause, work: collect, onError });
}

/** Drops every entry whose time in `times` is at least `age` ago, and counts them. */
async function expire(
  { store, clock }: BinariesOptions,
  times: Table<number>,
  age: number,
  isStopped: () => boolean,
  drop: (transaction: Transaction, key: string) => Promise<void> | void,
): Promise<number> {
  const dropBatch = (after?: string) =>
    store.transact(async (transaction) => {
      const entries = await transaction.range(times, { after, limit: BATCH });
      const due = entries.filter(({ row }) => row + age <= clock.now());
      for (const { key } of due) await drop(transaction, key);
      return { dropped: due.length, last: entries[BATCH - 1]?.key };
    });

  let count = 0;
  for await (const { dropped } of pages(dropBatch, (batch) => batch.last)) {
    count += dropped;
    if (isStopped()) break;
  }
  return count;
}

async function dropContent(transaction: Transaction, sha256: string): Promise<void> {
  const content = await transaction.get(CONTENTS, sha256);
  if (content) deleteContent(transaction, content);
}

/** Deletes the chunks that belong to no recorded upload, and counts them. */
async function deleteOrphans(store: Store, isStopped: () => boolean): Promise<number> {
  const batch: string[] = [];
  let count = 0;
  for await (const { id } of store.blobs.list()) {
    if (isStopped()) break;
    if (uploadOf(id) !== undefined) batch.push(id);
    if (batch.length === BATCH) count += await deleteOrphansAmong(store, batch.splice(0));
  }
  return count + (await deleteOrphansAmong(store, batch));
}

/** This cannot race with an upload: one is recorded before its first chunk, and its id is never used again. */
async function deleteOrphansAmong(store: Store, ids: readonly string[]): Promise<number> {
  const uploads = ids.map((id) => uploadOf(id) ?? "");
  const wanted = await store.read((snapshot) => snapshot.getMany(UPLOADS, uploads));

  const orphans = ids.filter((_, i) => !wanted[i]);
  for (const id of orphans) await store.blobs.delete(id);
  return orphans.length;
}
