import { hash } from "node:crypto";
import { BSONRegExp, type ClientSession, type Collection, type Document as BsonDocument } from "mongodb";
import { GraftwayError, quote } from "../../model/error.js";
import type { Document, Page, PageRequest } from "../sdk/connector.js";
import { rootOf } from "./bson/element.js";
import { readProperties } from "./bson/read.js";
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

export function toDocument(bytes: Buffer): Document {
  return { properties: readProperties(rootOf(bytes)), version: versionOf(bytes), leaf: true };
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
  return new Map(found.map((bytes) => [nameOfDocument(bytes), toDocument(bytes)]));
}

/** In `_id` order. The token is the last name of the page before. */
export async function listDocuments(
  collection: Collection,
  { limit, token }: PageRequest,
  signal: AbortSignal,
): Promise<Page> {
  const after = token === undefined ? undefined : idOfName(nameInToken(token));
  if (token !== undefined && after === undefined) throw badToken();

  // One more than the page, to learn whether another follows.
  const options = { raw: true, sort: { _id: 1 }, limit: limit + 1, batchSize: limit + 2, signal } as const;
  const cursor = collection.find<Buffer>(after === undefined ? {} : afterId(after), options);

  const children: (Document & { name: string })[] = [];
  let size = 0;
  for await (const bytes of cursor) {
    const [name, last] = [nameOfDocument(bytes), children.at(-1)?.name];
    if (name === last) {
      throw new GraftwayError(
        "refused",
        `This view has several rows with the _id ${quote(name)}. Give each its own.`,
      );
    }
    if (last !== undefined && (children.length >= limit || size >= PAGE_BYTES))
      return { children, next: tokenAfter(last) };

    children.push({ name, ...toDocument(bytes) });
    size += bytes.length;
  }
  return { children };
}

const TOKEN_START = "after:";

export function tokenAfter(name: string): string {
  return TOKEN_START + name;
}

export function nameInToken(token: string): string {
  if (!token.startsWith(TOKEN_START)) throw badToken();
  return token.slice(TOKEN_START.length);
}
