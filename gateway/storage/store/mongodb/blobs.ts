import { Binary, type Collection, type Db } from "mongodb";
import type { ByteRange } from "../../../../model/binary.js";
import { pages } from "../../../base/paging.js";
import { type Blobs, checkBlobId, missingBlob } from "../blobs.js";
import { CHUNKS, FILES } from "./database.js";
import { DiskCache } from "./disk-cache.js";
import { retrying } from "./errors.js";

const CHUNK_SIZE = 255 * 1024;
const CHUNKS_PER_TRIP = 8;
const CACHE_SIZE = 1024 * 1024 * 1024;
const FILES_PER_TRIP = 500;

interface FileDocument {
  readonly _id: string;
  readonly filename: string;
  readonly chunkSize: number;
  readonly uploadDate: Date;
  /** Absent until the last chunk is written. */
  readonly length?: number;
}

interface ChunkDocument {
  readonly files_id: string;
  readonly n: number;
  readonly data: Binary;
}

/**
 * Blobs as the files of a GridFS bucket. The driver's streams are not used: they break off at a change of
 * primary, and record a file only at its end, so that an unfinished one could not be listed and collected.
 */
export class GridBlobs implements Blobs {
  readonly #files: Collection<FileDocument>;
  readonly #chunks: Collection<ChunkDocument>;
  readonly #cache = new DiskCache(CHUNK_SIZE, Math.floor(CACHE_SIZE / CHUNK_SIZE));

  constructor(db: Db) {
    this.#files = db.collection(FILES);
    this.#chunks = db.collection(CHUNKS);
  }

  async write(id: string, bytes: AsyncIterable<Uint8Array>): Promise<number> {
    const file = { filename: checkBlobId(id), chunkSize: CHUNK_SIZE, uploadDate: new Date() };
    await retrying(() => this.#files.replaceOne({ _id: id }, file, { upsert: true }));
    try {
      let length = 0;
      for await (const run of runsOf(bytes, CHUNK_SIZE * CHUNKS_PER_TRIP)) {
        await this.#writeChunks(id, length / CHUNK_SIZE, run);
        length += run.length;
      }
      await retrying(() => this.#files.replaceOne({ _id: id }, { ...file, length }, { upsert: true }));
      return length;
    } catch (error) {
      // What cannot be deleted now is still listed, and collected later.
      await this.delete(id).catch(() => undefined);
      throw error;
    }
  }

  async *read(id: string, range: ByteRange): AsyncIterable<Uint8Array> {
    const file = await retrying(() => this.#files.findOne({ _id: checkBlobId(id) }));
    if (file?.length === undefined) throw missingBlob(id);

    const end = Math.min(file.length, range.offset + (range.length ?? Infinity));
    const last = Math.ceil(end / CHUNK_SIZE) - 1;
    for (let position = range.offset; position < end;) {
      const first = Math.floor(position / CHUNK_SIZE);
      for (const chunk of await this.#chunksFrom(file, first, last)) {
        const offset = position % CHUNK_SIZE;
        const bytes = chunk.subarray(offset, offset + end - position);
        if (bytes.length === 0) throw missingBlob(id);
        position += bytes.length;
        yield bytes;
      }
    }
  }

  async delete(id: string): Promise<void> {
    await retrying(() => this.#chunks.deleteMany({ files_id: checkBlobId(id) }));
    await retrying(() => this.#files.deleteOne({ _id: id }));
  }

  async *list(): AsyncIterable<{ id: string }> {
    const options = { sort: { _id: 1 }, limit: FILES_PER_TRIP } as const;
    const filesAfter = (id = "") => retrying(() => this.#files.find({ _id: { $gt: id } }, options).toArray());

    for await (const files of pages(filesAfter, (page) => page[FILES_PER_TRIP - 1]?._id)) {
      for (const file of files) yield { id: file._id };
    }
  }

  close(): Promise<void> {
    return this.#cache.close();
  }

  async #writeChunks(id: string, first: number, run: Uint8Array): Promise<void> {
    const writes = Array.from({ length: Math.ceil(run.length / CHUNK_SIZE) }, (_, i) => {
      const filter = { files_id: id, n: first + i };
      const data = new Binary(run.subarray(i * CHUNK_SIZE, (i + 1) * CHUNK_SIZE));
      return { replaceOne: { filter, replacement: { ...filter, data }, upsert: true } };
    });
    await retrying(() => this.#chunks.bulkWrite(writes));
  }

  /** The chunk `first` from the cache, or else from MongoDB with a few of those that follow it. */
  async #chunksFrom(file: FileDocument, first: number, last: number): Promise<Uint8Array[]> {
    const cacheKey = (n: number) => `${file._id}/${file.uploadDate.getTime()}/${n}`;
    const cached = await this.#cache.get(cacheKey(first));
    if (cached) return [cached];

    const count = Math.min(last - first + 1, CHUNKS_PER_TRIP);
    const filter = { files_id: file._id, n: { $gte: first, $lt: first + count } };
    const documents = await retrying(() => this.#chunks.find(filter, { sort: { n: 1 } }).toArray());
    if (documents.length < count) throw missingBlob(file._id);

    const chunks = documents.map(({ data }) => data.value());
    await Promise.all(chunks.map((chunk, i) => this.#cache.set(cacheKey(first + i), chunk)));
    return chunks;
  }
}

/** The same bytes in runs of `size`, and a shorter last one. Each is valid until the next is asked for. */
async function* runsOf(bytes: AsyncIterable<Uint8Array>, size: number): AsyncIterable<Uint8Array> {
  const run = Buffer.allocUnsafe(size);
  let length = 0;
  for await (const piece of bytes) {
    for (let taken = 0; taken < piece.length;) {
      const part = piece.subarray(taken, taken + size - length);
      run.set(part, length);
      taken += part.length;
      length = (length + part.length) % size;
      if (length === 0) yield run;
    }
  }
  if (length > 0) yield run.subarray(0, length);
}
