import { isList, isObject, type Properties, propertyOf, type Value } from "../value.js";

/**
 * The value at `["address", "city"]`, or null. A name that meets a list is looked up in each of its objects,
 * and gives the list of what they hold, or null if none holds anything.
 */
export function fieldValue(properties: Properties, names: readonly string[]): Value {
  let value: Value = properties;
  for (const name of names) value = step(value, name);
  return value;
}

/** The elements of a list and of the lists in it, or the value itself; never null. */
export function elementsOf(value: Value): Value[] {
  if (value === null) return [];
  return isList(value) ? value.flatMap(elementsOf) : [value];
}

function step(value: Value, name: string): Value {
  if (isObject(value)) return propertyOf(value, name) ?? null;
  if (!isList(value)) return null;

  const found = value.map((item) => step(item, name)).filter((item) => item !== null);
  return found.length === 0 ? null : found;
}
