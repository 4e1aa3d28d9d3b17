import { randomUUID } from "node:crypto";
import { type FileHandle, open, unlink } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { LRUCache } from "lru-cache";

interface CachedChunk {
  readonly slot: number;
  readonly length: number;
}

/**
 * The most recently used chunks, in the equal slots of one temporary file. The file has no name, so not even
 * a crash leaves it behind. A disk that fails or is full only makes this cache miss.
 */
export class DiskCache {
  readonly #entries: LRUCache<string, CachedChunk>;
  /** The lowest comes last and is taken first, so that the file grows only as needed. */
  readonly #freeSlots: number[];
  #file: Promise<FileHandle> | undefined;
  #isClosed = false;

  constructor(
    private readonly slotSize: number,
    slots: number,
  ) {
    this.#entries = new LRUCache({ max: slots });
    this.#freeSlots = [...Array(slots).keys()].reverse();
  }

  async get(key: string): Promise<Uint8Array | undefined> {
    const entry = this.#entries.get(key);
    if (!entry) return undefined;

    try {
      const bytes = Buffer.allocUnsafe(entry.length);
      const file = await this.#opened();
      const { bytesRead } = await file.read(bytes, 0, entry.length, entry.slot * this.slotSize);
      // The slot may have been given to another chunk during the read.
      return bytesRead === entry.length && this.#entries.peek(key) === entry ? bytes : undefined;
    } catch {
      return undefined;
    }
  }

  async set(key: string, bytes: Uint8Array): Promise<void> {
    if (this.#isClosed || bytes.length > this.slotSize) return;
    const slot = this.#freeSlots.pop() ?? this.#entries.pop()?.slot;
    if (slot === undefined) return;

    const written = await this.#opened()
      .then((file) => file.write(bytes, 0, bytes.length, slot * this.slotSize))
      .catch(() => undefined);
    if (written?.bytesWritten !== bytes.length || this.#entries.has(key)) this.#freeSlots.push(slot);
    else this.#entries.set(key, { slot, length: bytes.length });
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    await this.#file?.then((file) => file.close()).catch(() => undefined);
  }

  #opened(): Promise<FileHandle> {
    return (this.#file ??= openNameless());
  }
}

async function openNameless(): Promise<FileHandle> {
  const path = join(tmpdir(), `graftway-blobs-${randomUUID()}`);
  const file = await open(path, "wx+", 0o600);
  await unlink(path);
  return file;
}
