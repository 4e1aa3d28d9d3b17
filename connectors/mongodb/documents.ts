import { hash } from "node:crypto";
import {
  BSONRegExp,
  type ClientSession,
  type Collection,
  type Document as BsonDocument,
  type FindCursor,
} from "mongodb";
import { paced, type Steps } from "../../model/async/steps.js";
import { GraftwayError, quote } from "../../model/error.js";
import type { ChildDocument, Document, ListHints, Page, PageRequest } from "../sdk/connector.js";
import { SteppedReader } from "./bson/stepped-reader.js";
import { badToken } from "./errors.js";
import { idOfName, nameOfDocument } from "./names.js";

/** A page ends with the document that takes it past this. */
export const PAGE_BYTES = 4 * 1024 * 1024;

/** Passed to the driver with each command. */
export interface Call {
  readonly signal: AbortSignal;
  readonly session?: ClientSession;
}

/** Outside writers keep no version field, so the version is a hash of the stored bytes. */
export function versionOf(bytes: Buffer): string {
  return hash("sha256", bytes, "base64url").slice(0, 22);
}

export function* readDocument(bytes: Buffer, reader = new SteppedReader()): Steps<ChildDocument> {
  const { properties, omitted } = yield* reader.read(bytes);
  return { name: nameOfDocument(bytes), properties, omitted, version: versionOf(bytes), leaf: true };
}

function* readDocuments(found: readonly Buffer[], hints?: ListHints): Steps<ChildDocument[]> {
  const reader = new SteppedReader(hints);
  const documents: ChildDocument[] = [];
  for (const bytes of found) documents.push(yield* readDocument(bytes, reader));
  return documents;
}

/** A bare value takes the server's shortest way, but an object or a regex could be read as a condition. */
export function equalTo(value: unknown): unknown {
  return value instanceof Map || value instanceof BSONRegExp ? { $eq: value } : value;
}

export function withId(id: unknown): BsonDocument {
  return { _id: equalTo(id) };
}

export function withIds(ids: readonly unknown[]): BsonDocument {
  return { _id: { $in: ids } };
}

/** `$gt` alone would stop at the end of the id's type; inside `$expr` it goes on, and still uses the index. */
export function afterId(id: unknown): BsonDocument {
  return { $expr: { $gt: ["$_id", { $literal: id }] } };
}

export async function findDocument(
  collection: Collection,
  name: string,
  call: Call,
): Promise<Buffer | undefined> {
  const id = idOfName(name);
  if (id === undefined) return undefined;

  const bytes = await collection.findOne<Buffer>(withId(id), { raw: true, ...call });
  // To MongoDB 7 equals 7.0, and under a collation "a" may equal "A". A document has one name.
  return bytes && nameOfDocument(bytes) === name ? bytes : undefined;
}

/** By name. */
export async function findDocuments(
  collection: Collection,
  names: readonly string[],
  signal: AbortSignal,
): Promise<Map<string, Document>> {
  const ids = names.map(idOfName).filter((id) => id !== undefined && !(id instanceof BSONRegExp));
  const found = await collection
    .find<Buffer>(withIds(ids), { raw: true, batchSize: ids.length + 1, signal })
    .toArray();
  const documents = await paced(readDocuments(found), { signal });
  return new Map(documents.map((document) => [document.name, document]));
}

/** In `_id` order. The token is the last name of the page before. */
export async function listDocuments(
  collection: Collection,
  request: PageRequest,
  signal: AbortSignal,
): Promise<Page> {
  const { limit, token, properties } = request;
  const after = token === undefined ? undefined : idOfName(nameInToken(token));
  if (token !== undefined && after === undefined) throw badToken();

  const isNamesOnly = properties?.length === 0;
  const cursor = collection.find<Buffer>(after === undefined ? {} : afterId(after), {
    raw: true,
    sort: { _id: 1 },
    // One more than the page, to learn whether another follows.
    limit: limit + 1,
    batchSize: limit + 2,
    // Some properties still need the whole document, since its version is a hash of it.
    projection: isNamesOnly ? { _id: 1 } : undefined,
    signal,
  });
  const { found, following } = await takePage(cursor, limit);

  const children = isNamesOnly
    ? found.map((bytes) => ({ name: nameOfDocument(bytes), leaf: true }))
    : await paced(readDocuments(found, request), { signal });
  const nextName = following && nameOfDocument(following);
  const repeated = children.find(({ name }, i) => name === (children[i + 1]?.name ?? nextName));
  if (repeated) {
    throw new GraftwayError(
      "refused",
      `This view has several rows with the _id ${quote(repeated.name)}. Give each its own.`,
    );
  }

  const last = children.at(-1);
  return { children, next: last && following && tokenAfter(last.name) };
}

/** A page of documents, and the one after it. The driver is awaited once for each of its batches. */
async function takePage(
  cursor: FindCursor<Buffer>,
  limit: number,
): Promise<{ found: Buffer[]; following?: Buffer }> {
  const found: Buffer[] = [];
  let size = 0;
  try {
    while (await cursor.hasNext()) {
      for (const bytes of cursor.readBufferedDocuments()) {
        if (found.length >= limit || size >= PAGE_BYTES) return { found, following: bytes };
        found.push(bytes);
        size += bytes.length;
      }
    }
    return { found };
  } finally {
    await cursor.close();
  }
}

const TOKEN_START = "after:";

export function tokenAfter(name: string): string {
  return TOKEN_START + name;
}

export function nameInToken(token: string): string {
  if (!token.startsWith(TOKEN_START)) throw badToken();
  return token.slice(TOKEN_START.length);
}
