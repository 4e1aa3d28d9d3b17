import { hash } from "node:crypto";
import type { CheckedDocument, CheckedPage } from "../../../connectors/sdk/checked-connector.js";
import type { Path } from "../../../model/path.js";
import { sizeOfValue } from "../../../model/value-size.js";
import { etagOf } from "../connections/document.js";

/** What the cache must know about one kind of answer. */
export interface AnswerKind<T> {
  /** Bytes of memory, roughly. */
  sizeOf(value: T): number;
  /** The TTL that the answer sets for itself, given the source's. */
  ttlOf?(value: T, sourceTtl: number): number | undefined;
  /** The stable id by which the answer can be found, if it has one. */
  idOf?(value: T): string | undefined;
  /** Equal for answers that say the same. */
  fingerprint(value: T): string;
  /** The folder whose watch reports a change of the answer at this path. */
  folderOf(path: Path): Path;
}

// A document is held as objects and, once served, as a node and its encoded bytes.
const COPIES = 2;
const DOCUMENT_OVERHEAD = 600;
const CHILD_OVERHEAD = 100;

export const DOCUMENTS: AnswerKind<CheckedDocument> = {
  sizeOf: (document) => DOCUMENT_OVERHEAD + COPIES * sizeOfValue(document.properties),
  ttlOf: (document) => document.ttl,
  idOf: (document) => document.id,
  fingerprint: etagOf,
  folderOf: (path) => path.parent ?? path,
};

export const BYTES: AnswerKind<Uint8Array> = {
  sizeOf: (bytes) => bytes.length,
  fingerprint: (bytes) => hash("sha256", bytes),
  folderOf: (path) => path.parent ?? path,
};

export const PAGES: AnswerKind<CheckedPage> = {
  sizeOf: ({ children }) =>
    children.reduce(
      (sum, { name, document }) =>
        sum + CHILD_OVERHEAD + 2 * name.length + (document ? DOCUMENTS.sizeOf(document) : 0),
      0,
    ),

  // A page is only as fresh as the most short-lived document in it.
  ttlOf({ children }, sourceTtl) {
    const shortest = children.reduce((ttl, { document }) => Math.min(ttl, document?.ttl ?? ttl), sourceTtl);
    return shortest < sourceTtl ? shortest : undefined;
  },

  fingerprint: ({ children, next }) =>
    JSON.stringify([
      next !== undefined,
      children.map(({ name, document }) => [name, document && etagOf(document)]),
    ]),

  folderOf: (path) => path,
};
