import type { Document as BsonDocument } from "mongodb";

/** A MongoDB filter; or true for every document, or false for none. */
export type Condition = BsonDocument | boolean;

export function allOf(conditions: readonly Condition[]): Condition {
  return combine("$and", conditions, true);
}

export function anyOf(conditions: readonly Condition[]): Condition {
  return combine("$or", conditions, false);
}

function combine(operator: string, conditions: readonly Condition[], neutral: boolean): Condition {
  if (conditions.includes(!neutral)) return !neutral;

  const parts = conditions.filter((condition) => condition !== neutral);
  return parts.length > 1 ? { [operator]: parts } : (parts[0] ?? neutral);
}
