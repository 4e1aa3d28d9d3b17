import { randomUUID } from "node:crypto";
import type { Logger } from "pino";
import { GraftwayError } from "../../../model/error.js";
import type { Clock } from "../../base/clock.js";
import { repeat } from "../../base/repeat.js";
import type { Store, Transaction } from "../store/store.js";
import {
  CHUNK_SIZE,
  chunkId,
  CONTENTS,
  deleteContent,
  type Digest,
  HEARTBEATS,
  putPieces,
  type StoredContent,
  UNUSED,
  UPLOADS,
} from "./content.js";
import type { HashingStream } from "./hashing-stream.js";

export const HEARTBEAT_INTERVAL = 15_000;

export interface BinariesOptions {
  readonly store: Store;
  readonly clock: Clock;
  readonly log: Logger;
  /** How long, in milliseconds, content that nothing refers to is kept. */
  readonly gracePeriod: number;
}

export function uploadPieces(options: BinariesOptions, digest: Digest, data: Uint8Array): Promise<void> {
  return options.store.transact(async (transaction) => {
    const isNew = await record(options, transaction, { ...digest, references: 0 });
    if (isNew) putPieces(transaction, digest.sha256, data);
  });
}

/**
 * Chunks are named after their upload, not their content. So a collector that is deleting the same bytes
 * never deletes these, and one transaction at the end decides which copy stays.
 */
export async function uploadChunks(options: BinariesOptions, stream: HashingStream): Promise<Digest> {
  const { store, clock } = options;
  const upload = randomUUID();
  await store.transact((transaction) => {
    transaction.put(UPLOADS, upload, true);
    transaction.put(HEARTBEATS, upload, clock.now());
  });

  const stopHeartbeat = repeat(clock, HEARTBEAT_INTERVAL, () => markAlive(options, upload));
  let chunks = 0;
  try {
    while (await stream.hasMore())
      await store.blobs.write(chunkId(upload, chunks++), stream.take(CHUNK_SIZE));
  } catch (error) {
    await discard(options, upload, chunks);
    throw error;
  } finally {
    stopHeartbeat();
  }

  const digest = stream.digester.finish();
  // If this throws it may have committed all the same, so the chunks are left for the collector to judge.
  const isKept = await store.transact(async (transaction) => {
    if ((await transaction.get(HEARTBEATS, upload)) === undefined) {
      throw new GraftwayError(
        "unavailable",
        "The upload stalled for so long that it was discarded. Send it again.",
      );
    }
    const isNew = await record(options, transaction, { ...digest, upload, references: 0 });
    if (isNew) transaction.delete(HEARTBEATS, upload);
    return isNew;
  });
  if (!isKept) await discard(options, upload, chunks);
  return digest;
}

async function markAlive({ store, clock, log }: BinariesOptions, upload: string): Promise<void> {
  try {
    await store.transact(async (transaction) => {
      if ((await transaction.get(HEARTBEATS, upload)) !== undefined)
        transaction.put(HEARTBEATS, upload, clock.now());
    });
  } catch (error) {
    log.debug({ err: error }, "An upload could not be marked as alive");
  }
}

/** The chunks are deleted first, because on a full disk that makes room for the transaction. */
async function discard({ store, log }: BinariesOptions, upload: string, chunks: number): Promise<void> {
  try {
    for (let index = 0; index < chunks; index++) await store.blobs.delete(chunkId(upload, index));
    await store.transact((transaction) => forgetUpload(transaction, upload));
  } catch (error) {
    log.debug({ err: error }, "An unwanted upload is left to the next collection");
  }
}

export function forgetUpload(transaction: Transaction, id: string): void {
  transaction.delete(HEARTBEATS, id);
  transaction.delete(UPLOADS, id);
}

/** Records new content, or starts the grace period of equal content anew. Says whether it was new. */
async function record(
  options: BinariesOptions,
  transaction: Transaction,
  content: StoredContent,
): Promise<boolean> {
  const now = options.clock.now();
  const stored = await transaction.get(CONTENTS, content.sha256);
  if (stored && stored.references > 0) return false;

  // Content that was due for collection may have lost its chunks while a backup was copying it.
  const unusedSince = (await transaction.get(UNUSED, content.sha256)) ?? 0;
  const isNew = !stored || unusedSince + options.gracePeriod <= now;
  if (stored && isNew) deleteContent(transaction, stored);
  if (isNew) transaction.put(CONTENTS, content.sha256, content);
  transaction.put(UNUSED, content.sha256, now);
  return isNew;
}
