import { lookup } from "mime-types";
import { BSONType, type Collection, type Document as BsonDocument } from "mongodb";
import { Binary } from "../../../model/binary.js";
import { textOf } from "../../../model/convert.js";
import { DATA, FILE, LAST_MODIFIED, MIME_TYPE } from "../../../model/node.js";
import { isObject } from "../../../model/value.js";
import type { Document, Page, PageRequest } from "../../sdk/connector.js";
import { fieldOf, rootOf, stringAt } from "../bson/element.js";
import { readProperties } from "../bson/read.js";
import { afterId, findDocument, nameInToken, PAGE_BYTES, tokenAfter, versionOf } from "../documents.js";
import { badToken } from "../errors.js";
import { idOfName, nameOfDocument, nameOfText, textOfName } from "../names.js";

/** GridFS's own field for an application's data. */
export const METADATA = "metadata";

/** A file without a filename goes by its `_id`. */
export const NAMELESS = "~id:";

/** Files that share a filename are revisions of one file. */
const NEWEST_FIRST = { uploadDate: -1, _id: -1 } as const;

const HAS_NO_NAME = { filename: { $not: { $type: "string" } } };

export function nameOfFile(file: Buffer): string {
  const filename = fieldOf(file, "filename");
  if (filename?.type !== BSONType.string) return NAMELESS + nameOfDocument(file);
  return nameOfText(stringAt(file, filename.at));
}

export function toFile(file: Buffer): Document {
  const { length = 0, uploadDate, filename, contentType, metadata } = readProperties(rootOf(file));
  const guess = typeof filename === "string" && filename.includes(".") && lookup(filename);
  const types = [contentType, isObject(metadata) && metadata.contentType, guess];

  return {
    type: FILE,
    version: versionOf(file),
    leaf: true,
    properties: {
      [DATA]: new Binary({ size: Number(textOf(length)) }),
      [MIME_TYPE]: types.find((type) => typeof type === "string") ?? "application/octet-stream",
      [LAST_MODIFIED]: uploadDate,
      [METADATA]: metadata,
    },
  };
}

/** The entries of a file in `files`, the newest first. */
export async function findRevisions(
  files: Collection,
  name: string,
  signal: AbortSignal,
  limit?: number,
): Promise<Buffer[]> {
  if (name.startsWith(NAMELESS)) {
    const file = await findDocument(files, name.slice(NAMELESS.length), { signal });
    return file && nameOfFile(file) === name ? [file] : [];
  }

  const filename = textOfName(name);
  if (filename === undefined) return [];

  const found = await files
    .find<Buffer>({ filename }, { raw: true, sort: NEWEST_FIRST, limit, signal })
    .toArray();
  return found.filter((file) => nameOfFile(file) === name);
}

/** The newest revision of each, by name. */
export async function findFiles(
  files: Collection,
  names: readonly string[],
  signal: AbortSignal,
): Promise<Map<string, Buffer>> {
  const filenames = names.flatMap((name) => textOfName(name) ?? []);
  const cursor = files.find<Buffer>(
    { filename: { $in: filenames } },
    { raw: true, sort: NEWEST_FIRST, signal },
  );

  const newest = new Map<string, Buffer>();
  for await (const file of cursor) {
    const name = nameOfFile(file);
    if (!newest.has(name)) newest.set(name, file);
  }
  for (const name of names.filter((name) => name.startsWith(NAMELESS))) {
    for (const file of await findRevisions(files, name, signal)) newest.set(name, file);
  }
  return newest;
}

export async function listFiles(
  files: Collection,
  { limit, token }: PageRequest,
  signal: AbortSignal,
): Promise<Page> {
  const names = new Set<string>();
  for await (const name of namesAfter(
    files,
    token === undefined ? undefined : nameInToken(token),
    limit,
    signal,
  )) {
    if (names.add(name).size > limit) break;
  }

  const wanted = [...names].slice(0, limit);
  const found = await findFiles(files, wanted, signal);
  const children = [];
  let size = 0;
  for (const [i, name] of wanted.entries()) {
    const file = found.get(name);
    if (file) children.push({ name, ...toFile(file) });

    size += file?.length ?? 0;
    const isFull = i + 1 === limit || size >= PAGE_BYTES;
    if (isFull && i + 1 < names.size) return { children, next: tokenAfter(name) };
  }
  return { children };
}

/** A name for each revision: by filename, and then the files that have none. */
async function* namesAfter(
  files: Collection,
  after: string | undefined,
  limit: number,
  signal: AbortSignal,
): AsyncIterable<string> {
  async function* scan(filter: BsonDocument, key: string): AsyncIterable<string> {
    const options = { raw: true, projection: { filename: 1 }, batchSize: limit + 1, signal };
    for await (const file of files.find<Buffer>(filter, options).sort(key)) yield nameOfFile(file);
  }

  if (after?.startsWith(NAMELESS)) {
    const id = idOfName(after.slice(NAMELESS.length));
    if (id === undefined) throw badToken();
    yield* scan({ ...HAS_NO_NAME, ...afterId(id) }, "_id");
    return;
  }

  const filename = after === undefined ? "" : textOfName(after);
  if (filename === undefined) throw badToken();
  yield* scan({ filename: after === undefined ? { $gte: "" } : { $gt: filename } }, "filename");
  yield* scan(HAS_NO_NAME, "_id");
}
