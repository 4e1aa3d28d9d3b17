import { createHash } from "node:crypto";
import { numberKey } from "../store/keys.js";
import { table, type Transaction } from "../store/store.js";

/** A value up to this size stays inside its node, and has no row in CONTENTS. */
export const MAX_INLINE_SIZE = 1024;
/** Bytes in a piece: a record. An upload that fits one is spared the cost of a blob. */
export const PIECE_SIZE = 48 * 1024;
/** Bytes in a chunk: a blob. */
export const CHUNK_SIZE = 16 * 1024 * 1024;

export interface Digest {
  readonly size: number;
  readonly sha256: string;
  readonly sha1: string;
}

export interface StoredContent extends Digest {
  /** The upload whose chunks hold the bytes. Without it, they are in PIECES. */
  readonly upload?: string;
  readonly references: number;
}

/** By SHA-256. */
export const CONTENTS = table<StoredContent>("binaries.contents");
/** By SHA-256: since when nothing has referred to a content. */
export const UNUSED = table<number>("binaries.unused");
/** By `pieceKey`: base64. */
export const PIECES = table<string>("binaries.pieces");
/** By id, every upload whose chunks are wanted. It is recorded before its first chunk is written. */
export const UPLOADS = table<true>("binaries.uploads");
/** By id: the last heartbeat of an upload that is still arriving. */
export const HEARTBEATS = table<number>("binaries.arriving");

export function pieceKey(sha256: string, index: number): string {
  return sha256 + numberKey(index);
}

export function chunkId(upload: string, index: number): string {
  return `${upload}.${index}`;
}

/** Undefined for a blob that is no chunk. */
export function uploadOf(blobId: string): string | undefined {
  return /^([\da-f-]{36})\.\d+$/.exec(blobId)?.[1];
}

export function putPieces(transaction: Transaction, sha256: string, data: Uint8Array): void {
  const bytes = Buffer.from(data.buffer, data.byteOffset, data.length);
  for (let start = 0; start < bytes.length; start += PIECE_SIZE) {
    const piece = bytes.toString("base64", start, start + PIECE_SIZE);
    transaction.put(PIECES, pieceKey(sha256, start / PIECE_SIZE), piece);
  }
}

/** Its chunks are deleted afterwards, as blobs that belong to no upload. */
export function deleteContent(transaction: Transaction, { sha256, size, upload }: StoredContent): void {
  transaction.delete(CONTENTS, sha256);
  transaction.delete(UNUSED, sha256);

  if (upload !== undefined) {
    transaction.delete(UPLOADS, upload);
    return;
  }
  for (let index = 0; index * PIECE_SIZE < size; index++) transaction.delete(PIECES, pieceKey(sha256, index));
}

export class Digester {
  readonly #sha256 = createHash("sha256");
  readonly #sha1 = createHash("sha1");
  #size = 0;

  add(bytes: Uint8Array): this {
    this.#sha256.update(bytes);
    this.#sha1.update(bytes);
    this.#size += bytes.length;
    return this;
  }

  finish(): Digest {
    return { size: this.#size, sha256: this.#sha256.digest("hex"), sha1: this.#sha1.digest("hex") };
  }
}
