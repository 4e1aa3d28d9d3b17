import { type Collection, ObjectId } from "mongodb";
import type { KeyedMutex } from "../../../model/async/keyed-mutex.js";
import { atOnce } from "../../../model/async/steps.js";
import { Binary } from "../../../model/binary.js";
import { GraftwayError, quote } from "../../../model/error.js";
import { DATA, FILE, LAST_MODIFIED, MIME_TYPE } from "../../../model/node.js";
import type { Path } from "../../../model/path.js";
import { isObject, patchProperties, type Properties, sameValue, type Value } from "../../../model/value.js";
import type { CreateWrite, MoveWrite, PatchWrite, RemoveWrite, WriteResult } from "../../sdk/write.js";
import { rootOf } from "../bson/element.js";
import { readProperties } from "../bson/read.js";
import { serialize, toBsonFields } from "../bson/write.js";
import { withId, withIds } from "../documents.js";
import { changed, missing, refusal, taken } from "../errors.js";
import { nameOfDocument, textOfName } from "../names.js";
import { checkVersion, isUnchanged, updateFields } from "../write/documents.js";
import { CHUNK_SIZE, idOfFile, writeChunks } from "./chunks.js";
import { findRevisions, METADATA, toFile } from "./files.js";

/** The field of a `files` entry behind each property. */
const FIELDS = new Map([
  [MIME_TYPE, "contentType"],
  [LAST_MODIFIED, "uploadDate"],
  [METADATA, "metadata"],
]);

export interface Bucket {
  readonly files: Collection;
  readonly chunks: Collection;
  readonly keptRevisions: number;
  /** GridFS does not keep names unique, so a writer holds this while it checks and claims a name. */
  readonly nameMutex: KeyedMutex;
  readonly signal: AbortSignal;
}

export async function createFile(bucket: Bucket, operation: CreateWrite): Promise<WriteResult> {
  const { content = new Binary({ data: Buffer.alloc(0) }), set } = toFields(operation, operation.properties);
  return upload(bucket, operation, content, set, []);
}

export async function patchFile(bucket: Bucket, operation: PatchWrite): Promise<WriteResult> {
  const { path } = operation;
  const { content, set } = toFields(operation, operation.set);
  if (operation.unset.includes(DATA) || operation.unset.includes(LAST_MODIFIED)) {
    throw refusal(path, `a file always has ${DATA} and ${LAST_MODIFIED}.`);
  }

  const unset = operation.unset.flatMap((name) => FIELDS.get(name) ?? []);
  if (content) return upload(bucket, operation, content, set, unset);

  return bucket.nameMutex.runExclusive([path.toString()], async () => {
    const [newest, older] = await load(bucket, operation, 2);
    if (set.uploadDate instanceof Date) checkIsLater(set.uploadDate, older, path);

    const call = { signal: bucket.signal };
    const filter = {
      ...withId(idOfFile(newest)),
      ...(operation.version && { $expr: atOnce(isUnchanged(newest, path)) }),
    };
    const file = await updateFields(bucket.files, filter, newest, { path, set, unset }, call);
    if (!file) throw changed(path);
    return { document: toFile(file) };
  });
}

/** Every revision takes the new name, so that no old one shows in its place. */
export function moveFile(bucket: Bucket, operation: MoveWrite): Promise<WriteResult> {
  return bucket.nameMutex.runExclusive([operation.path.toString(), operation.to.toString()], async () => {
    const revisions = await load(bucket, operation);
    if ((await findRevisions(bucket.files, operation.to.name, bucket.signal, 1)).length > 0)
      throw taken(operation.to);

    await bucket.files.updateMany(withIds(revisions.map(idOfFile)), {
      $set: { filename: filenameOf(operation.to) },
    });
    return {};
  });
}

export function removeFile(bucket: Bucket, operation: RemoveWrite): Promise<WriteResult> {
  return bucket.nameMutex.runExclusive([operation.path.toString()], async () => {
    const [newest, ...older] = await load(bucket, operation);
    // The newest goes last, so that an interruption never brings an old revision back.
    await discard(bucket, older.map(idOfFile));
    await discard(bucket, [idOfFile(newest)]);
    return {};
  });
}

/** Writes the chunks, then the entry that makes them the newest revision. A failure leaves neither. */
async function upload(
  bucket: Bucket,
  operation: CreateWrite | PatchWrite,
  content: Binary,
  set: Properties,
  unset: string[],
): Promise<WriteResult> {
  const filename = filenameOf(operation.path);
  await findPredecessor(bucket, operation);

  const id = new ObjectId();
  let file: Buffer;
  try {
    const length = await writeChunks(bucket.chunks, id, content, bucket.signal);
    file = await bucket.nameMutex.runExclusive([operation.path.toString()], () =>
      publish(bucket, operation, id, { ...set, filename, length }, unset),
    );
  } catch (error) {
    // If the server is gone, the first error is the one that says why.
    await discard(bucket, [id]).catch(() => undefined);
    throw error;
  }

  if (bucket.keptRevisions < Infinity) {
    const revisions = await findRevisions(bucket.files, operation.path.name, bucket.signal);
    await discard(bucket, revisions.slice(bucket.keptRevisions).map(idOfFile));
  }
  return { document: toFile(file) };
}

async function publish(
  bucket: Bucket,
  operation: CreateWrite | PatchWrite,
  id: ObjectId,
  set: Properties,
  unset: string[],
): Promise<Buffer> {
  const { path } = operation;
  const previous = await findPredecessor(bucket, operation);
  const {
    _id,
    md5,
    uploadDate: previousDate,
    ...inherited
  } = previous ? readProperties(rootOf(previous)) : {};

  // A client that sends back the date it read has not asked for it.
  const { uploadDate: asked } = set;
  const isDated = asked instanceof Date && !sameValue(asked, previousDate);
  const uploadDate = isDated ? asked : new Date(Math.max(Date.now(), timeOf(previous) + 1));
  checkIsLater(uploadDate, previous, path);

  const fields = toBsonFields(
    patchProperties(inherited, { ...set, uploadDate }, unset),
    previous && rootOf(previous),
  );
  const entry = new Map<string, unknown>([["_id", id], ...fields, ["chunkSize", CHUNK_SIZE]]);
  await bucket.files.insertOne(entry, { forceServerObjectId: true });

  // Another process may have got in between the check and the insertion. Then this upload withdraws.
  if (operation.op === "create" || operation.version !== undefined) {
    const [newest, second] = await findRevisions(bucket.files, path.name, bucket.signal, 2);
    const isNewest = newest !== undefined && nameOfDocument(newest) === id.toHexString();
    const isNext = previous && second ? previous.equals(second) : previous === second;
    if (!isNewest || !isNext) throw previous ? changed(path) : taken(path);
  }
  return serialize(entry);
}

async function findPredecessor(
  bucket: Bucket,
  operation: CreateWrite | PatchWrite,
): Promise<Buffer | undefined> {
  if (operation.op === "patch") return (await load(bucket, operation, 1))[0];

  const existing = await findRevisions(bucket.files, operation.path.name, bucket.signal, 1);
  if (existing.length > 0) throw taken(operation.path);
  return undefined;
}

async function load(
  bucket: Bucket,
  operation: PatchWrite | MoveWrite | RemoveWrite,
  limit?: number,
): Promise<[Buffer, ...Buffer[]]> {
  const [newest, ...older] = await findRevisions(bucket.files, operation.path.name, bucket.signal, limit);
  if (!newest) throw missing(operation.path);

  checkVersion(newest, operation);
  return [newest, ...older];
}

async function discard({ files, chunks }: Bucket, ids: unknown[]): Promise<void> {
  if (ids.length === 0) return;

  await files.deleteMany(withIds(ids));
  await chunks.deleteMany({ files_id: { $in: ids } });
}

function toFields({ path, type = FILE, mixins = [] }: CreateWrite | PatchWrite, properties: Properties) {
  if (type !== FILE || mixins.length > 0)
    throw refusal(path, `a GridFS bucket holds only plain ${FILE} nodes.`);

  const { [DATA]: content, ...others } = properties;
  if (content !== undefined && !(content instanceof Binary)) throw mustBe(path, DATA, "a binary");

  const set: Record<string, Value> = {};
  for (const [name, value] of Object.entries(others)) {
    const field = FIELDS.get(name);
    if (!field) throw refusal(path, `a GridFS file cannot hold ${quote(name)}. Put it inside ${METADATA}.`);
    if (name === MIME_TYPE && typeof value !== "string") throw mustBe(path, name, "a string");
    if (name === LAST_MODIFIED && !(value instanceof Date)) throw mustBe(path, name, "a date");
    if (name === METADATA && !isObject(value)) throw mustBe(path, name, "an object");
    set[field] = value;
  }
  return { content, set };
}

function mustBe(path: Path, name: string, type: string): GraftwayError {
  return new GraftwayError("invalid", `The ${name} of ${quote(path.toString())} must be ${type}.`);
}

function filenameOf(path: Path): string {
  const filename = textOfName(path.name);
  if (filename === undefined)
    throw refusal(path, "this name spells no filename. Choose or move the file to a plain name.");
  return filename;
}

function checkIsLater(date: Date, older: Buffer | undefined, path: Path): void {
  if (date.getTime() > timeOf(older)) return;
  throw refusal(
    path,
    `GridFS orders revisions by date, so ${LAST_MODIFIED} must be after that of the revision before.`,
  );
}

function timeOf(file: Buffer | undefined): number {
  const date = file && readProperties(rootOf(file)).uploadDate;
  return date instanceof Date ? date.getTime() : -Infinity;
}
