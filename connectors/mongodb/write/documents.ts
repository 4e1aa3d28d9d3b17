import { BSON, type Collection, type Document as BsonDocument } from "mongodb";
import { paced, type Steps } from "../../../model/async/steps.js";
import { GraftwayError, quote } from "../../../model/error.js";
import { UNSTRUCTURED } from "../../../model/node.js";
import type { Path } from "../../../model/path.js";
import type { Properties } from "../../../model/value.js";
import type { CreateWrite, PatchWrite } from "../../sdk/write.js";
import { fieldsOf, rootOf } from "../bson/element.js";
import { storesValue } from "../bson/patch.js";
import { restateFields } from "../bson/restate.js";
import {
  type BsonFields,
  MAX_DOCUMENT_BYTES,
  restateExactly,
  serializeIfItFits,
  toBsonInSteps,
} from "../bson/write.js";
import { type Call, versionOf } from "../documents.js";
import { changed, refusal } from "../errors.js";
import { tooLarge } from "./inline.js";

/** Room for the names and operators of an update statement. */
const STATEMENT_OVERHEAD = 600;

const LONG_WRITE_BYTES = 2 ** 18;

export interface FieldPatch {
  readonly path: Path;
  readonly set: Properties;
  readonly unset: readonly string[];
}

/** Patches one document, and gives it as the server left it. Undefined if the filter matches none. */
export async function updateFields(
  collection: Collection,
  filter: BsonDocument,
  stored: Buffer,
  patch: FieldPatch,
  call: Call,
): Promise<Buffer | undefined> {
  const { values } = await paced(valuesToSet(stored, patch, "$expr" in filter));
  const pipeline = pipelineOf(values, patch.unset);
  const options = { ...call, raw: true, returnDocument: "after" } as const;
  const after = await collection.findOneAndUpdate(filter, pipeline, options);
  return Buffer.isBuffer(after) ? after : undefined;
}

/** What a patch sets, as the driver takes it and as bytes. A conditional statement must have room for the stored document too. */
export function* valuesToSet(
  stored: Buffer,
  { path, set, unset }: FieldPatch,
  isConditional: boolean,
): Steps<{ values: BsonFields; bytes: Buffer }> {
  const before = fieldsOf(rootOf(stored));
  if (unset.includes("_id")) throw refusal(path, "a document cannot do without its _id.");

  const values: BsonFields = new Map();
  for (const [name, value] of Object.entries(set)) {
    const old = before.get(name);
    const isSame = old !== undefined && storesValue(old, value);
    if (name === "_id" && !isSame)
      throw refusal(path, "its _id is its name. Move the document to change it.");
    if (name.includes("\0")) throw refusal(path, `the name ${quote(name)} holds a NUL character.`);

    // A client may send back what it read, even a value that the driver cannot write.
    if (isSame && (name === "_id" || restateExactly(old) === undefined)) continue;
    values.set(name, yield* toBsonInSteps(value, name, old));
  }

  const bytes = serializeIfItFits(values);
  // The driver serializes the values once more, which should not follow in the same turn of the event loop.
  if (bytes && bytes.length > LONG_WRITE_BYTES) yield;

  const rest = STATEMENT_OVERHEAD + 3 * Buffer.byteLength(path.name) + BSON.calculateObjectSize({ unset });
  if (!bytes || bytes.length + rest > MAX_DOCUMENT_BYTES) throw tooLarge(path);
  if (bytes.length + rest + (isConditional ? stored.length : 0) <= MAX_DOCUMENT_BYTES)
    return { values, bytes };

  throw new GraftwayError(
    "exhausted",
    `Without a transaction, checking the version of ${quote(path.toString())} sends the whole document along ` +
      "with the patch, and the two are over 16 MiB. Leave out the etag, or use a replica set.",
  );
}

/**
 * Patches on the server, so that fields it does not name keep their bytes, and other writers' changes to them.
 * In a pipeline, `$literal` keeps names from being paths and values from being operators.
 */
export function pipelineOf(values: BsonFields, unset: readonly string[]): BsonDocument[] {
  const pipeline: BsonDocument[] = [{ $replaceWith: { $mergeObjects: ["$$ROOT", { $literal: values }] } }];
  if (unset.length > 0) {
    const isKept = { $not: { $in: ["$$this.k", { $literal: unset }] } };
    pipeline.push({
      $replaceWith: { $arrayToObject: { $filter: { input: { $objectToArray: "$$ROOT" }, cond: isKept } } },
    });
  }
  return pipeline;
}

/** An expression that is true only while a document is as it was read. */
export function* isUnchanged(stored: Buffer, path: Path): Steps<BsonDocument> {
  const isEqual = { $eq: ["$$ROOT", { $literal: yield* restateDocument(stored, path) }] };
  return { $and: [isEqual, { $eq: [{ $bsonSize: "$$ROOT" }, stored.length] }] };
}

export function checkVersion(stored: Buffer, { path, version }: { path: Path; version?: string }): void {
  if (version !== undefined && version !== versionOf(stored)) throw changed(path);
}

export function* restateDocument(stored: Buffer, path: Path): Steps<BsonFields> {
  const fields = yield* restateFields(rootOf(stored));
  if (typeof fields !== "string") return fields;
  throw refusal(path, `${quote(fields)} holds a value that the driver cannot write. Replace it first.`);
}

export function checkType({ path, type = UNSTRUCTURED, mixins = [] }: CreateWrite | PatchWrite): void {
  if (type !== UNSTRUCTURED) {
    throw refusal(
      path,
      `a collection holds ${UNSTRUCTURED} documents, not ${type}. Files belong in a GridFS bucket.`,
    );
  }
  if (mixins.length > 0) throw refusal(path, "a MongoDB document holds no mixins.");
}
