import type { Collection } from "mongodb";
import type { SearchOrder } from "../../sdk/search.js";
import { allOf, type Condition } from "./condition.js";
import { type Index, leadsWith } from "./indexes.js";
import { type Facts, keyOf } from "./translate.js";
import { farDates, NOT_FINITE, TYPES_BUT_NULL_AND_ARRAY } from "./values.js";

/** Within each of these MongoDB's order is a query's order. Between them it is not. */
const ORDERED_ALIKE = [
  ["int", "long", "double", "decimal"],
  ["string", "symbol"],
  ["objectId"],
  ["date"],
  ["bool"],
];

/** One `find`. */
export interface Scan {
  readonly filter: Condition;
  readonly sort?: Readonly<Record<string, 1 | -1>>;
}

/** Scans that give the order one after the other, or undefined unless an index shows that they do so exactly. */
export async function orderedScans(
  collection: Collection,
  filter: Condition,
  [order, ...others]: readonly SearchOrder[],
  facts: Facts & { readonly indexes: readonly Index[] },
  signal: AbortSignal,
): Promise<Scan[] | undefined> {
  const key = order && keyOf(order.field);
  if (key === undefined || !order || others.length > 0 || facts.isCollated || facts.lists.get(key) !== "none")
    return undefined;

  const index = facts.indexes.find((index) => leadsWith(index, key) && !index.sparse && !index.collation);
  if (!index || !(await holdsOneKind(collection, key, signal))) return undefined;

  // MongoDB puts nulls first, whereas a query says where they go.
  const nulls: Scan = { filter: allOf([filter, { [key]: null }]) };
  const values: Scan = {
    filter: allOf([filter, { [key]: { $ne: null } }]),
    sort: { [key]: order.descending ? -1 : 1 },
  };
  return order.nullsFirst ? [nulls, values] : [values, nulls];
}

async function holdsOneKind(collection: Collection, key: string, signal: AbortSignal): Promise<boolean> {
  const sample = await collection.findOne<{ type: string }>(
    { [key]: { $type: TYPES_BUT_NULL_AND_ARRAY } },
    { projection: { _id: 0, type: { $type: `$${key}` } }, signal },
  );
  if (!sample) return true;

  const types = ORDERED_ALIKE.find((types) => types.includes(sample.type));
  if (!types) return false;

  const strays = [
    { [key]: { $type: TYPES_BUT_NULL_AND_ARRAY.filter((type) => !types.includes(type)) } },
    { [key]: { $in: NOT_FINITE, $type: "decimal" } },
    ...farDates(key),
  ];
  return (await collection.findOne({ $or: strays }, { projection: { _id: 1 }, raw: true, signal })) === null;
}
