import { BSON, type Collection, type Document as BsonDocument, MongoServerError } from "mongodb";
import { GraftwayError, quote } from "../../../model/error.js";
import { UNSTRUCTURED } from "../../../model/node.js";
import type { Path } from "../../../model/path.js";
import { type Properties, sameValue } from "../../../model/value.js";
import type { CreateWrite, MoveWrite, PatchWrite, RemoveWrite, WriteResult } from "../../sdk/write.js";
import { fieldsOf, rootOf } from "../bson/element.js";
import { readValue } from "../bson/read.js";
import {
  type BsonFields,
  MAX_DOCUMENT_BYTES,
  restateExactly,
  serialize,
  toBson,
  toBsonFields,
} from "../bson/write.js";
import { type Call, findDocument, toDocument, versionOf, withId } from "../documents.js";
import { changed, missing, refusal, taken } from "../errors.js";
import { idOfName, requireId } from "../names.js";
import { tooLarge } from "./inline.js";

export async function createDocument(
  collection: Collection,
  operation: CreateWrite,
  call: Call,
): Promise<WriteResult> {
  checkType(operation);

  // The name decides the `_id`: a copy of a document arrives with the old one among its properties.
  const { _id, ...properties } = operation.properties;
  return insert(collection, operation.path, toBsonFields(properties), call);
}

export async function patchDocument(
  collection: Collection,
  operation: PatchWrite,
  call: Call,
): Promise<WriteResult> {
  checkType(operation);

  const stored = await load(collection, operation, call);
  const condition = operation.version === undefined ? undefined : unchanged(stored, operation.path, call);
  const filter = { ...withId(idOfName(operation.path.name)), ...condition };

  const bytes = await updateFields(collection, filter, stored, operation, call);
  if (!bytes) throw condition ? changed(operation.path) : missing(operation.path);
  return { document: toDocument(bytes) };
}

export async function removeDocument(
  collection: Collection,
  operation: RemoveWrite,
  call: Call,
): Promise<WriteResult> {
  const stored = await load(collection, operation, call);
  const condition = operation.version === undefined ? undefined : unchanged(stored, operation.path, call);

  const { deletedCount } = await collection.deleteOne(
    { ...withId(idOfName(operation.path.name)), ...condition },
    call,
  );
  if (deletedCount === 0) throw condition ? changed(operation.path) : missing(operation.path);
  return {};
}

/** An `_id` cannot change, so a move is a removal and an insertion. */
export async function moveDocument(
  from: Collection,
  to: Collection,
  operation: MoveWrite,
  call: Call,
): Promise<WriteResult> {
  const stored = await load(from, operation, call);
  const fields = restateFields(stored, operation.path);
  const source = { ...withId(fields.get("_id")), ...unchanged(stored, operation.path, call) };
  fields.delete("_id");
  if (operation.to.equals(operation.path)) throw taken(operation.to);

  if (call.session) {
    // Removing first frees the values that unique indexes hold.
    await from.deleteOne(source, call);
    return insert(to, operation.to, fields, call);
  }

  // Without a transaction, inserting first means that a crash leaves two copies, never none.
  const result = await insert(to, operation.to, fields, call);
  if ((await from.deleteOne(source)).deletedCount > 0) return result;

  await to.deleteOne(withId(idOfName(operation.to.name)));
  throw changed(operation.path);
}

/**
 * Patches on the server, so that fields it does not name keep their bytes, and other writers' changes to them.
 * In a pipeline, `$literal` keeps names from being paths and values from being operators.
 */
export async function updateFields(
  collection: Collection,
  filter: BsonDocument,
  stored: Buffer,
  { path, set, unset }: { path: Path; set: Properties; unset: readonly string[] },
  call: Call,
): Promise<Buffer | undefined> {
  const before = fieldsOf(rootOf(stored));
  if (unset.includes("_id")) throw refusal(path, "a document cannot do without its _id.");

  const values: BsonFields = new Map();
  for (const [name, value] of Object.entries(set)) {
    const old = before.get(name);
    const isSame = old !== undefined && sameValue(readValue(old), value);
    if (name === "_id" && !isSame)
      throw refusal(path, "its _id is its name. Move the document to change it.");
    if (name.includes("\0")) throw refusal(path, `the name ${quote(name)} holds a NUL character.`);

    // A client may send back what it read, even a value that the driver cannot write.
    if (isSame && (name === "_id" || restateExactly(old) === undefined)) continue;
    values.set(name, toBson(value, name, old));
  }
  checkSize(values, filter, path);

  const pipeline: BsonDocument[] = [{ $replaceWith: { $mergeObjects: ["$$ROOT", { $literal: values }] } }];
  if (unset.length > 0) {
    const isKept = { $not: { $in: ["$$this.k", { $literal: unset }] } };
    pipeline.push({
      $replaceWith: { $arrayToObject: { $filter: { input: { $objectToArray: "$$ROOT" }, cond: isKept } } },
    });
  }

  const options = { ...call, raw: true, returnDocument: "after" } as const;
  const after = await collection.findOneAndUpdate(filter, pipeline, options);
  return Buffer.isBuffer(after) ? after : undefined;
}

/**
 * A filter that holds only while a document is as it was read. A transaction needs none: it fails if anyone
 * else has written the document since.
 */
export function unchanged(stored: Buffer, path: Path, { session }: Call): BsonDocument {
  if (session) return {};

  const isEqual = { $eq: ["$$ROOT", { $literal: restateFields(stored, path) }] };
  return { $expr: { $and: [isEqual, { $eq: [{ $bsonSize: "$$ROOT" }, stored.length] }] } };
}

export function checkVersion(stored: Buffer, { path, version }: { path: Path; version?: string }): void {
  if (version !== undefined && version !== versionOf(stored)) throw changed(path);
}

async function load(
  collection: Collection,
  operation: PatchWrite | MoveWrite | RemoveWrite,
  call: Call,
): Promise<Buffer> {
  const stored = await findDocument(collection, operation.path.name, call);
  if (!stored) throw missing(operation.path);

  checkVersion(stored, operation);
  return stored;
}

async function insert(
  collection: Collection,
  path: Path,
  fields: BsonFields,
  call: Call,
): Promise<WriteResult> {
  const document = new Map([["_id", requireId(path.name)], ...fields]);
  if (BSON.calculateObjectSize(document) > MAX_DOCUMENT_BYTES) throw tooLarge(path);

  try {
    await collection.insertOne(document, { ...call, forceServerObjectId: true });
  } catch (error) {
    throw error instanceof MongoServerError && error.message.includes("index: _id_ ") ? taken(path) : error;
  }
  return { document: toDocument(serialize(document)) };
}

function checkSize(values: BsonFields, filter: BsonDocument, path: Path): void {
  const size = BSON.calculateObjectSize(values);
  if (size > MAX_DOCUMENT_BYTES) throw tooLarge(path);
  if (size + BSON.calculateObjectSize(filter) <= MAX_DOCUMENT_BYTES) return;

  throw new GraftwayError(
    "exhausted",
    `Without a transaction, checking the version of ${quote(path.toString())} sends the whole document along ` +
      "with the patch, and the two are over 16 MiB. Leave out the etag, or use a replica set.",
  );
}

function restateFields(stored: Buffer, path: Path): BsonFields {
  const fields: BsonFields = new Map();
  for (const [name, element] of fieldsOf(rootOf(stored))) {
    const value = restateExactly(element);
    if (value === undefined)
      throw refusal(path, `${quote(name)} holds a value that the driver cannot write. Replace it first.`);
    fields.set(name, value);
  }
  return fields;
}

function checkType({ path, type = UNSTRUCTURED, mixins = [] }: CreateWrite | PatchWrite): void {
  if (type !== UNSTRUCTURED) {
    throw refusal(
      path,
      `a collection holds ${UNSTRUCTURED} documents, not ${type}. Files belong in a GridFS bucket.`,
    );
  }
  if (mixins.length > 0) throw refusal(path, "a MongoDB document holds no mixins.");
}
