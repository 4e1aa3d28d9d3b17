import type { ByteRange } from "../../../model/binary.js";

const MAX_PIECE = 2 ** 20;

export function rangeFromWire({ offset, length }: { offset: bigint; length?: bigint }): ByteRange {
  return { offset: byteCount(offset), length: length === undefined ? undefined : byteCount(length) };
}

/** Bytes in pieces that each fit a message. */
export async function* piecesOf(
  bytes: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
): AsyncIterable<Buffer> {
  for await (const chunk of bytes) {
    for (let at = 0; at < chunk.length; at += MAX_PIECE) {
      yield Buffer.from(chunk.buffer, chunk.byteOffset + at, Math.min(MAX_PIECE, chunk.length - at));
    }
  }
}

/** No file is larger than half the safe integers, and so an offset plus a length stays exact. */
function byteCount(count: bigint): number {
  return Math.min(Number(count), 2 ** 52 - 1);
}
