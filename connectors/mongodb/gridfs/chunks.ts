import type { Binary as BsonBinary, Collection, ObjectId } from "mongodb";
import type { Binary, ByteRange } from "../../../model/binary.js";
import { textOf } from "../../../model/convert.js";
import { GraftwayError, quote } from "../../../model/error.js";
import { rootOf } from "../bson/element.js";
import { readProperties } from "../bson/read.js";
import { equalTo } from "../documents.js";
import { nameOfDocument, requireId } from "../names.js";
import { nameOfFile } from "./files.js";

/** What every driver uses. */
export const CHUNK_SIZE = 255 * 1024;

/** How much is in memory at once, for a download or an upload. */
const BATCH_BYTES = 4 * 1024 * 1024;

export function idOfFile(file: Buffer): unknown {
  return requireId(nameOfDocument(file));
}

/** Chunks belong to one revision and never change, so a reader gets that revision or an error. */
export async function* readChunks(
  chunks: Collection,
  file: Buffer,
  range: ByteRange,
  signal: AbortSignal,
): AsyncIterable<Uint8Array> {
  const fields = readProperties(rootOf(file));
  const length = Number(textOf(fields.length ?? 0));
  const chunkSize = Number(textOf(fields.chunkSize ?? CHUNK_SIZE));

  const end = Math.min(length, range.offset + (range.length ?? Infinity));
  if (range.offset >= end) return;

  let n = Math.floor(range.offset / chunkSize);
  const pastLast = Math.ceil(end / chunkSize);
  const cursor = chunks.find<{ n: number; data: BsonBinary }>(
    { files_id: equalTo(idOfFile(file)), n: { $gte: n, $lt: pastLast } },
    { sort: { n: 1 }, batchSize: Math.ceil(BATCH_BYTES / chunkSize), signal },
  );

  for await (const chunk of cursor) {
    const [start, data] = [n * chunkSize, chunk.data.value()];
    if (chunk.n !== n || data.length !== Math.min(chunkSize, length - start)) break;

    yield data.subarray(Math.max(range.offset - start, 0), end - start);
    n++;
  }
  if (n !== pastLast) {
    throw new GraftwayError(
      "conflict",
      `Chunk ${n} of ${quote(nameOfFile(file))} is missing or cut short: the file was removed while it was read, or is damaged.`,
    );
  }
}

/** Returns the length. Nobody sees these chunks until an entry in `files` points at them. */
export async function writeChunks(
  chunks: Collection,
  id: ObjectId,
  content: Binary,
  signal: AbortSignal,
): Promise<number> {
  let length = 0;
  let batch = [];

  for await (const data of cut(content.bytes())) {
    signal.throwIfAborted();
    batch.push({ files_id: id, n: length / CHUNK_SIZE, data });
    length += data.length;
    if (batch.length * CHUNK_SIZE < BATCH_BYTES) continue;

    // Without the signal: an abandoned insert could land after the clean-up.
    await chunks.insertMany(batch);
    batch = [];
  }

  if (batch.length > 0) await chunks.insertMany(batch);
  return length;
}

async function* cut(bytes: AsyncIterable<Uint8Array>): AsyncIterable<Buffer> {
  let chunk = Buffer.allocUnsafe(CHUNK_SIZE);
  let filled = 0;

  for await (let piece of bytes) {
    while (piece.length > 0) {
      const taken = piece.subarray(0, CHUNK_SIZE - filled);
      chunk.set(taken, filled);
      filled += taken.length;
      piece = piece.subarray(taken.length);
      if (filled < CHUNK_SIZE) continue;

      yield chunk;
      chunk = Buffer.allocUnsafe(CHUNK_SIZE);
      filled = 0;
    }
  }
  if (filled > 0) yield chunk.subarray(0, filled);
}
