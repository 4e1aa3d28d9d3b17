import { Readable } from "node:stream";
import type { ByteRange } from "../../../model/binary.js";
import { GraftwayError, hasKind } from "../../../model/error.js";
import type { Blobs } from "../store/blobs.js";
import type { Reader } from "../store/store.js";
import { CHUNK_SIZE, chunkId, PIECE_SIZE, pieceKey, PIECES, type StoredContent } from "./content.js";

interface PartRange extends Required<ByteRange> {
  readonly index: number;
}

/** The stream that it returns no longer needs `reader`. */
export async function download(
  reader: Reader,
  blobs: Blobs,
  content: StoredContent,
  range: ByteRange,
): Promise<AsyncIterable<Uint8Array>> {
  if (content.upload !== undefined) return readChunks(blobs, content, content.upload, range);

  const parts = [...partsOf(content, range, PIECE_SIZE)];
  const keys = parts.map(({ index }) => pieceKey(content.sha256, index));
  const pieces = await reader.getMany(PIECES, keys);
  const slices = parts.map(({ offset, length }, i) => {
    const piece = pieces[i];
    if (piece === undefined) throw damaged(content);
    return Buffer.from(piece, "base64").subarray(offset, offset + length);
  });
  return Readable.from(slices);
}

async function* readChunks(
  blobs: Blobs,
  content: StoredContent,
  upload: string,
  range: ByteRange,
): AsyncIterable<Uint8Array> {
  for (const part of partsOf(content, range, CHUNK_SIZE)) {
    let size = 0;
    try {
      for await (const bytes of blobs.read(chunkId(upload, part.index), part)) {
        size += bytes.length;
        yield bytes;
      }
    } catch (error) {
      if (!hasKind(error, "not-found")) throw error;
    }
    if (size !== part.length) throw damaged(content);
  }
}

function* partsOf(content: StoredContent, range: ByteRange, partSize: number): Iterable<PartRange> {
  const end = Math.min(content.size, range.offset + (range.length ?? Infinity));
  for (let position = range.offset; position < end;) {
    const offset = position % partSize;
    const length = Math.min(partSize - offset, end - position);
    yield { index: Math.floor(position / partSize), offset, length };
    position += length;
  }
}

function damaged({ sha256 }: StoredContent): GraftwayError {
  return new GraftwayError(
    "unavailable",
    `Part of the binary ${sha256} is missing from the store. Either it was removed during this read, or the store is damaged: restore a backup.`,
  );
}
