import { isList, type Value } from "../value.js";

/** SQL's three truth values; null is unknown. */
export type Truth = boolean | null;

export function negate(truth: Truth): Truth {
  return truth === null ? null : !truth;
}

/** OR over items. Over none it is false. */
export function anyTrue<Item>(items: Iterable<Item>, test: (item: Item) => Truth): Truth {
  let result: Truth = false;
  for (const item of items) {
    const truth = test(item);
    if (truth === true) return true;
    if (truth === null) result = null;
  }
  return result;
}

/** AND over items. Over none it is true. */
export function allTrue<Item>(items: Iterable<Item>, test: (item: Item) => Truth): Truth {
  let result: Truth = true;
  for (const item of items) {
    const truth = test(item);
    if (truth === false) return false;
    if (truth === null) result = null;
  }
  return result;
}

/** A test on null is unknown, and one on a list holds if any element passes, in nested lists too. */
export function anyElement(value: Value, test: (element: Value) => Truth): Truth {
  if (value === null) return null;
  return isList(value) ? anyTrue(value, (item) => anyElement(item, test)) : test(value);
}
