import { createHash } from "node:crypto";
import { buffer } from "node:stream/consumers";
import { type BackupFile, entryOf, type FileEntry, printManifest } from "../../../model/backup.js";
import { GraftwayError, hasKind, toError } from "../../../model/error.js";
import type { Clock } from "../../base/clock.js";
import { sleep } from "../../base/waiting.js";
import { COLLECTION_LEASE } from "../../storage/binaries/collector.js";
import { CHUNK_SIZE, chunkId, CONTENTS, type StoredContent } from "../../storage/binaries/content.js";
import type { Blobs } from "../../storage/store/blobs.js";
import { FORMAT_VERSION } from "../../storage/store/format.js";
import { Lease } from "../../storage/store/lease.js";
import { scan } from "../../storage/store/scan.js";
import type { Snapshot, Store } from "../../storage/store/store.js";
import { packBlobs, type PackedBlob, type PackedRecord, packRecords } from "./packing.js";
import { isBackedUp } from "./tables.js";

const LEASE_PAUSE = 500;

interface DumpParts {
  readonly store: Store;
  readonly clock: Clock;
}

/** What the manifest counts. */
type Counts = Record<"records" | "blobs", number>;

/** The files of a backup of one snapshot, the manifest last. */
export async function* dump(parts: DumpParts, signal: AbortSignal): AsyncGenerator<BackupFile, void> {
  const resumeCollection = await pauseCollection(parts, signal);
  try {
    const created = new Date(parts.clock.now()).toISOString();
    const counts = { records: 0, blobs: 0 };
    const files: FileEntry[] = [];
    for await (const file of dataFiles(parts.store, counts)) {
      files.push(entryOf(file));
      yield file;
    }
    yield printManifest({ storeFormat: FORMAT_VERSION, created, ...counts, files });
  } finally {
    await resumeCollection();
  }
}

/** A snapshot is costly to keep. Blobs never change, so it is released before they are read. */
async function* dataFiles(store: Store, counts: Counts): AsyncIterable<BackupFile> {
  const contents: StoredContent[] = [];
  const { snapshot, release } = await holdSnapshot(store);
  try {
    yield* packRecords(recordsOf(snapshot, counts));
    for await (const { row } of scan(snapshot, CONTENTS)) if (row.upload !== undefined) contents.push(row);
  } finally {
    release();
  }
  yield* packBlobs(blobsOf(store.blobs, contents, counts));
}

async function* recordsOf(snapshot: Snapshot, counts: Counts): AsyncIterable<PackedRecord> {
  const tables = await snapshot.tables();
  for (const table of tables.filter(({ name }) => isBackedUp(name))) {
    for await (const { key, row } of scan(snapshot, table)) {
      counts.records++;
      yield [table.name, key, row];
    }
  }
}

/** Checks each binary against its hash, so that a damaged store cannot give a backup that looks sound. */
async function* blobsOf(blobs: Blobs, contents: StoredContent[], counts: Counts): AsyncIterable<PackedBlob> {
  for (const { upload = "", size, sha256 } of contents) {
    const hash = createHash("sha256");
    for (let index = 0; index * CHUNK_SIZE < size; index++) {
      const id = chunkId(upload, index);
      const data = await buffer(blobs.read(id, { offset: 0 })).catch((error: unknown) => {
        if (hasKind(error, "not-found")) return Buffer.alloc(0);
        throw error;
      });
      hash.update(data);
      counts.blobs++;
      yield { id, data };
    }

    if (hash.digest("hex") === sha256) continue;
    throw new GraftwayError(
      "unavailable",
      `The binary with SHA-256 ${sha256} (blobs ${upload}.*) is missing from the store or damaged, so no whole backup can be made.`,
      { reason: "STORE_DAMAGED" },
    );
  }
}

/** Holds the garbage collector's lease, so that no blob is deleted meanwhile. Returns a function that releases it. */
async function pauseCollection(parts: DumpParts, signal: AbortSignal): Promise<() => Promise<void>> {
  const { store, clock } = parts;
  const lease = new Lease({ store, clock, name: COLLECTION_LEASE });
  try {
    while (!(await lease.acquire())) await sleep(clock, LEASE_PAUSE, signal);
  } catch (error) {
    // A full disk must not prevent a backup, and the collector cannot take the lease then either.
    if (toError(error).reason !== "STORE_FULL") throw error;
  }
  return lease.keep().end;
}

/** A snapshot that lasts across a generator's pauses. */
function holdSnapshot(store: Store): Promise<{ snapshot: Snapshot; release: () => void }> {
  return new Promise((resolve, reject) => {
    store.read((snapshot) => new Promise<void>((release) => resolve({ snapshot, release }))).catch(reject);
  });
}
