import { familyOf, sortOrder } from "../../../../model/query/compare.js";
import { elementsOf } from "../../../../model/query/field.js";
import type { AggregateFunction } from "../../../../model/query/model.js";
import { double } from "../../../../model/scalar.js";
import type { Value } from "../../../../model/value.js";
import { calculate } from "./arithmetic.js";

/** One aggregate of one group, so far. */
export interface Total {
  count: number;
  value: Value;
}

/** What a row's value adds to an aggregate. COUNT counts a list once; the others take its elements. */
export function contributionsOf(name: AggregateFunction, value: Value): Value[] {
  if (name === "count") return value === null ? [] : [value];

  const elements = elementsOf(value);
  return name === "min" || name === "max" ? elements : elements.filter((item) => familyOf(item) === "number");
}

export function addTo(total: Total, name: AggregateFunction, value: Value): void {
  total.count++;
  if (name === "count") return;

  if (total.count === 1) total.value = value;
  else if (name === "sum" || name === "avg") total.value = calculate("+", total.value, value);
  else if (sortOrder(value, total.value) * (name === "max" ? 1 : -1) > 0) total.value = value;
}

export function resultOf({ count, value }: Total, name: AggregateFunction): Value {
  if (name === "count") return count;
  return name === "avg" ? calculate("/", value, double(count)) : value;
}
