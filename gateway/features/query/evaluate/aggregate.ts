import { familyOf, sortOrder } from "../../../../model/query/compare.js";
import { elementsOf } from "../../../../model/query/field.js";
import type { AggregateFunction } from "../../../../model/query/model.js";
import { double } from "../../../../model/scalar.js";
import type { Value } from "../../../../model/value.js";
import { calculate } from "./arithmetic.js";

/** The running result of one aggregate in one group. */
export class Accumulator {
  #count = 0;
  #value: Value = null;

  /** `accepts` leaves out the values that DISTINCT has seen before. */
  constructor(
    private readonly name: AggregateFunction,
    private readonly accepts?: (value: Value) => boolean,
  ) {}

  /** COUNT counts a list once. The others take its elements, and SUM and AVG only those that are numbers. */
  add(value: Value): void {
    const { name, accepts } = this;
    const isSum = name === "sum" || name === "avg";
    for (const item of name === "count" && value !== null ? [value] : elementsOf(value)) {
      if ((isSum && familyOf(item) !== "number") || accepts?.(item) === false) continue;

      this.#count++;
      if (name === "count") return;

      if (this.#count === 1) this.#value = item;
      else if (isSum) this.#value = calculate("+", this.#value, item);
      else if (sortOrder(item, this.#value) * (name === "max" ? 1 : -1) > 0) this.#value = item;
    }
  }

  get result(): Value {
    if (this.name === "count") return this.#count;
    return this.name === "avg" ? calculate("/", this.#value, double(this.#count)) : this.#value;
  }
}
