import type { ByteRange } from "../../../model/binary.js";

/** Immutable runs of bytes, outside transactions. A record in a table says what each is for. */
export interface Blobs {
  /** Resolves with the size once the blob is durable. If `bytes` throws, nothing is kept. */
  write(id: string, bytes: AsyncIterable<Uint8Array>): Promise<number>;
  read(id: string, range: ByteRange): AsyncIterable<Uint8Array>;
  delete(id: string): Promise<void>;
  /** Every blob, unfinished ones too, so that those which no record names can be collected. */
  list(): AsyncIterable<{ readonly id: string; readonly modified: number }>;
}
