import type { ByteRange } from "../../../model/binary.js";
import { GraftwayError, quote } from "../../../model/error.js";

/** Immutable runs of bytes, outside transactions. A record in a table says what each is for. */
export interface Blobs {
  /** Resolves with the size once the blob is durable. If `bytes` throws, nothing is kept. */
  write(id: string, bytes: AsyncIterable<Uint8Array>): Promise<number>;
  read(id: string, range: ByteRange): AsyncIterable<Uint8Array>;
  delete(id: string): Promise<void>;
  /** Every blob, unfinished ones too, so that those which no record names can be collected. */
  list(): AsyncIterable<{ readonly id: string }>;
}

/** Ids become file names, and those in a backup come from outside. */
export function checkBlobId(id: string): string {
  if (/^[\w-][\w.-]{0,127}$/.test(id)) return id;
  throw new GraftwayError("invalid", `${quote(id)} cannot be a blob's id: use letters, digits, "-" and "_".`);
}

export function missingBlob(id: string): GraftwayError {
  return new GraftwayError("not-found", `The store no longer holds the blob ${id}.`);
}
