import {
  Binary,
  type Collection,
  type Document as BsonDocument,
  type IndexDescriptionInfo,
  MaxKey,
  MinKey,
} from "mongodb";
import { isPlainObject } from "../../../model/value-input.js";
import { hasCode, NAMESPACE_NOT_FOUND, UNAUTHORIZED } from "../errors.js";

/** What a field is known to be free of: all lists, or at least lists directly inside lists. */
export type Lists = "none" | "flat";

export type Index = IndexDescriptionInfo;

const BAD_HINT = 2;

/** Objects are ordered by the type of their first value before anything else. */
const LAST_OBJECT = { last: new MaxKey() };

/** The indexes that cover every document in key order or by hash. */
export async function listIndexes(collection: Collection, signal: AbortSignal): Promise<Index[]> {
  const options = { full: true, signal } as const;
  const indexes = await collection.indexes(options).catch((error: unknown) => {
    if (hasCode(error, UNAUTHORIZED, NAMESPACE_NOT_FOUND)) return [];
    throw error;
  });

  const isPlain = ([name, kind]: [string, unknown]): boolean =>
    !name.endsWith("$**") && (typeof kind === "number" || kind === "hashed");
  return indexes.filter(
    (index) => !index.partialFilterExpression && !index.hidden && Object.entries(index.key).every(isPlain),
  );
}

/**
 * Asks an index whether a field has lists. Unless that rules out lists inside lists, a search must look for
 * them, and so read the whole collection.
 */
export async function listsIn(
  collection: Collection,
  indexes: readonly Index[],
  key: string,
  signal: AbortSignal,
): Promise<Lists | undefined> {
  if (key === "_id") return "none";

  // A sparse index leaves out the very documents in which a list hides a nested field.
  const usable = indexes.filter(
    (index) => Object.hasOwn(index.key, key) && !(index.sparse && key.includes(".")),
  );
  const index = usable.find((candidate) => leadsWith(candidate, key)) ?? usable[0];
  if (!index) return undefined;

  return askIndex(collection, index, key, signal).catch((error: unknown) => {
    // An index is listed while it is still being built, but cannot be used yet.
    if (hasCode(error, BAD_HINT)) return undefined;
    throw error;
  });
}

async function askIndex(
  collection: Collection,
  index: Index,
  key: string,
  signal: AbortSignal,
): Promise<Lists | undefined> {
  const plan: unknown = await collection.find({}, { hint: index.name, signal }).explain("queryPlanner");
  const scans = indexScansIn(plan);
  if (scans.length > 0 && scans.every((scan) => hasNoLists(scan, key))) return "none";
  if (!leadsWith(index, key)) return undefined;

  // A list in a list is a key of its own, between objects and binaries. On the way to a nested field, it is a null.
  const probes = [findInRange(collection, index, [LAST_OBJECT, new Binary()], holdsNestedList(key), signal)];
  const parents = prefixesOf(key).slice(0, -1);
  if (parents.length > 0) {
    probes.push(
      findInRange(collection, index, [new MinKey(), NaN], { $or: parents.map(holdsNestedList) }, signal),
    );
  }
  return (await Promise.all(probes)).includes(true) ? undefined : "flat";
}

export function leadsWith(index: Index, key: string): boolean {
  const [name, direction] = Object.entries(index.key)[0] ?? [];
  return name === key && typeof direction === "number";
}

export function holdsNestedList(key: string): BsonDocument {
  return { [key]: { $elemMatch: { $type: "array" } } };
}

/** `a`, `a.b` and `a.b.c`. */
export function prefixesOf(key: string): string[] {
  const names = key.split(".");
  return names.map((_, i) => names.slice(0, i + 1).join("."));
}

/** Whether a document with an index key in the range meets the filter. */
async function findInRange(
  collection: Collection,
  index: Index,
  [low, high]: [unknown, unknown],
  filter: BsonDocument,
  signal: AbortSignal,
): Promise<boolean> {
  const keys = Object.entries(index.key);
  const isAscending = Number(keys[0]?.[1]) > 0;
  const bound = (first: unknown) => new Map(keys.map(([name], i) => [name, i === 0 ? first : new MinKey()]));

  const [min, max] = isAscending ? [bound(low), bound(high)] : [bound(high), bound(low)];
  const collation = { locale: "simple", ...index.collation };
  const options = { hint: index.name, collation, min, max, projection: { _id: 1 }, raw: true, signal };
  return (await collection.findOne(filter, options)) !== null;
}

/** One for each shard. */
function indexScansIn(plan: unknown): Record<string, unknown>[] {
  if (Array.isArray(plan)) return plan.flatMap(indexScansIn);
  if (!isPlainObject(plan)) return [];
  return plan.stage === "IXSCAN" ? [plan] : Object.values(plan).flatMap(indexScansIn);
}

function hasNoLists({ isMultiKey, multiKeyPaths }: Record<string, unknown>, key: string): boolean {
  const paths = isPlainObject(multiKeyPaths) ? multiKeyPaths[key] : undefined;
  return isMultiKey === false || (Array.isArray(paths) && paths.length === 0);
}
