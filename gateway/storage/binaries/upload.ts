import { randomUUID } from "node:crypto";
import { GraftwayError } from "../../../model/error.js";
import { repeat } from "../../base/repeat.js";
import type { Transaction } from "../store/store.js";
import {
  ARRIVING,
  CHUNK_SIZE,
  chunkId,
  type Content,
  CONTENTS,
  deleteContent,
  type Digest,
  putPieces,
  UNUSED,
  UPLOADS,
} from "./content.js";
import type { Incoming } from "./incoming.js";
import type { BinariesOptions } from "./options.js";

export const HEARTBEAT_INTERVAL = 15_000;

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
export async function uploadChunks(options: BinariesOptions, incoming: Incoming): Promise<Digest> {
  const upload = new Upload(options);
  await upload.begin();
  const stopHeartbeat = repeat(options.clock, HEARTBEAT_INTERVAL, () => upload.touch());
  try {
    while (await incoming.hasMore()) await upload.addChunk(incoming.take(CHUNK_SIZE));
  } catch (error) {
    await upload.discard();
    throw error;
  } finally {
    stopHeartbeat();
  }

  const digest = incoming.digester.finish();
  // If this throws it may have committed all the same, so the chunks are left for the collector to judge.
  const isKept = await options.store.transact((transaction) => upload.finish(transaction, digest));
  if (!isKept) await upload.discard();
  return digest;
}

class Upload {
  readonly #id = randomUUID();
  #chunks = 0;

  constructor(private readonly options: BinariesOptions) {}

  begin(): Promise<void> {
    return this.options.store.transact((transaction) => {
      transaction.put(UPLOADS, this.#id, true);
      transaction.put(ARRIVING, this.#id, this.options.clock.now());
      return Promise.resolve();
    });
  }

  async addChunk(bytes: AsyncIterable<Uint8Array>): Promise<void> {
    await this.options.store.blobs.write(chunkId(this.#id, this.#chunks++), bytes);
  }

  async touch(): Promise<void> {
    const { store, clock, log } = this.options;
    try {
      await store.transact(async (transaction) => {
        if (await this.#isArriving(transaction)) transaction.put(ARRIVING, this.#id, clock.now());
      });
    } catch (error) {
      log.debug({ err: error }, "An upload could not be marked as alive");
    }
  }

  /** False if the same bytes were already there. */
  async finish(transaction: Transaction, digest: Digest): Promise<boolean> {
    if (!(await this.#isArriving(transaction))) {
      throw new GraftwayError(
        "unavailable",
        "The upload stalled for so long that it was discarded. Send it again.",
      );
    }
    const isNew = await record(this.options, transaction, { ...digest, upload: this.#id, references: 0 });
    if (isNew) transaction.delete(ARRIVING, this.#id);
    return isNew;
  }

  /** The chunks go first: on a full disk, that is what makes room. */
  async discard(): Promise<void> {
    const { store, log } = this.options;
    try {
      for (let index = 0; index < this.#chunks; index++) await store.blobs.delete(chunkId(this.#id, index));
      await store.transact((transaction) => {
        forgetUpload(transaction, this.#id);
        return Promise.resolve();
      });
    } catch (error) {
      log.debug({ err: error }, "An unwanted upload is left to the next collection");
    }
  }

  async #isArriving(transaction: Transaction): Promise<boolean> {
    return (await transaction.get(ARRIVING, this.#id)) !== undefined;
  }
}

export function forgetUpload(transaction: Transaction, id: string): void {
  transaction.delete(ARRIVING, id);
  transaction.delete(UPLOADS, id);
}

/** Records new content, or starts the grace period of equal content anew. Says whether it was new. */
async function record(
  options: BinariesOptions,
  transaction: Transaction,
  content: Content,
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
