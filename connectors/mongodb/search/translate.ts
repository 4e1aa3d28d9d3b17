import { BSONRegExp } from "mongodb";
import { UNSTRUCTURED } from "../../../model/node.js";
import { literalForms } from "../../../model/query/compare.js";
import { likePrefix } from "../../../model/query/like.js";
import type { Value } from "../../../model/value.js";
import type { Field, Filter } from "../../sdk/search.js";
import { withIds } from "../documents.js";
import { idOfName } from "../names.js";
import { allOf, anyOf, type Condition } from "./condition.js";
import { holdsNestedList, type Lists, prefixesOf } from "./indexes.js";
import {
  among,
  type Bound,
  like,
  objectIdsWith,
  stringsFrom,
  TYPES_BUT_NULL_AND_ARRAY,
  within,
} from "./values.js";

/** A longer list is not sent, since a command must stay under 16 MB. */
const MAX_IN_VALUES = 50_000;

const OPPOSITES = { "=": "<>", "<>": "=", "<": ">=", "<=": ">", ">": "<=", ">=": "<" } as const;

/** What is known about a collection. */
export interface Facts {
  readonly isCollated: boolean;
  /** By dotted path. A field that is not here may hold anything. */
  readonly lists: ReadonlyMap<string, Lists>;
}

type Test = Extract<Filter, { kind: "compare" | "in" | "like" | "exists" }>;

/** A condition that every match meets. Others may meet it too. */
export function translate(filter: Filter, facts: Facts): Condition {
  switch (filter.kind) {
    case "and":
      return conjunction(filter.filters, facts);
    case "or":
      return anyOf(filter.filters.map((part) => translate(part, facts)));
    case "not":
      return negation(filter.filter, facts);
    case "type":
      return filter.types.includes(UNSTRUCTURED);
    case "text":
      return true;
    default: {
      if (filter.field.kind === "name") return onName(filter);
      const key = keyOf(filter.field);
      return key === undefined || anyOf([onValues(filter, key, facts), ...nestedLists(key, facts)]);
    }
  }
}

/** The field as a dotted path, unless MongoDB would take a name in it for a path, an operator or a position. */
export function keyOf(field: Field): string | undefined {
  if (field.kind === "name" || field.names.length > 50) return undefined;

  const isPlain = field.names.every(
    (name, i) => /^[^$.\0][^.\0]*$/.test(name) && (i === 0 || !/^\d+$/.test(name)),
  );
  return isPlain && field.names.length > 0 ? field.names.join(".") : undefined;
}

/** Bounds on a field without lists apply to one value, so together they make one range of an index. */
function conjunction(filters: readonly Filter[], facts: Facts): Condition {
  const ranges = new Map<string, Bound[]>();
  const conditions: Condition[] = [];

  for (const filter of termsOf(filters)) {
    const key = filter.kind === "compare" ? keyOf(filter.field) : undefined;
    const isBound = filter.kind === "compare" && filter.operator !== "=" && filter.operator !== "<>";
    if (isBound && key !== undefined && facts.lists.get(key) === "none") {
      ranges.set(key, [...(ranges.get(key) ?? []), { operator: filter.operator, value: filter.value }]);
    } else {
      conditions.push(translate(filter, facts));
    }
  }
  return allOf([...conditions, ...[...ranges].map(([key, bounds]) => within(key, bounds, facts.isCollated))]);
}

function termsOf(filters: readonly Filter[]): Filter[] {
  return filters.flatMap((filter) => (filter.kind === "and" ? termsOf(filter.filters) : filter));
}

/** A condition that holds wherever the filter is false. Where it is unknown, so is its negation. */
function negation(filter: Filter, facts: Facts): Condition {
  switch (filter.kind) {
    case "not":
      return translate(filter.filter, facts);
    case "and":
    case "or": {
      const filters = filter.filters.map((part): Filter => ({ kind: "not", filter: part }));
      return translate({ kind: filter.kind === "and" ? "or" : "and", filters }, facts);
    }
    case "type":
      return !filter.types.includes(UNSTRUCTURED);
    case "text":
    case "like":
      return true;
    default:
      return whereFalse(filter, facts);
  }
}

function whereFalse(filter: Exclude<Test, { kind: "like" }>, facts: Facts): Condition {
  const key = keyOf(filter.field);
  if (key === undefined) return true;

  const hasLists = facts.lists.get(key) !== "none";
  if (filter.kind === "exists") return anyOf([{ [key]: null }, hasLists && { [key]: { $exists: false } }]);
  if (filter.kind === "in") {
    // A collation, or rounding between number types, would rule out values that are not in the list.
    const excluded = filter.values.filter(
      (value) => Number.isSafeInteger(value) || (typeof value === "string" && !facts.isCollated),
    );
    return excluded.length === 0 || excluded.length > MAX_IN_VALUES || { [key]: { $nin: excluded } };
  }

  // Every test is false of an empty list.
  const opposite = translate({ ...filter, operator: OPPOSITES[filter.operator] }, facts);
  return anyOf([opposite, hasLists && { [key]: [] }]);
}

function onValues(test: Test, key: string, { isCollated, lists }: Facts): Condition {
  switch (test.kind) {
    case "exists":
      return { [key]: lists.get(key) === "none" ? { $type: TYPES_BUT_NULL_AND_ARRAY } : { $exists: true } };
    case "like":
      return like(key, test.pattern);
    case "in":
      return test.values.length > MAX_IN_VALUES || among(key, test.values);
    case "compare": {
      const { operator, value } = test;
      if (operator === "=") return among(key, [value]);

      const sides = operator === "<>" ? (["<", ">"] as const) : [operator];
      return anyOf(sides.map((side) => within(key, [{ operator: side, value }], isCollated)));
    }
  }
}

/** A query looks into a list inside a list, and MongoDB does not. No index serves this branch. */
function nestedLists(key: string, { lists }: Facts): Condition[] {
  return lists.has(key) ? [] : prefixesOf(key).map(holdsNestedList);
}

function onName(test: Test): Condition {
  if (test.kind === "in") return test.values.length > MAX_IN_VALUES || named(test.values);
  if (test.kind === "compare" && test.operator === "=") return named([test.value]);
  if (test.kind !== "like") return true;

  const prefix = likePrefix(test.pattern);
  return (
    prefix === "" ||
    prefix.startsWith("~") ||
    anyOf([stringsFrom("_id", prefix), objectIdsWith("_id", prefix)])
  );
}

function named(literals: readonly Value[]): Condition {
  const names = literals
    .map((literal) => literalForms(literal).text)
    .filter((text) => typeof text === "string");
  const ids = names.map(idOfName).filter((id) => id !== undefined);
  // In `$in`, a regex would be a pattern. Only a view can have one as an id.
  return ids.some((id) => id instanceof BSONRegExp) || (ids.length > 0 && withIds(ids));
}
