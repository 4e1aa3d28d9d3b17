import { Binary } from "../../../model/binary.js";
import { Scalar } from "../../../model/scalar.js";
import type { Value } from "../../../model/value.js";

/** A value as the JSON that a schema sees: all numbers are numbers, dates and other scalars are strings. */
export function plainJson(value: Value): string {
  return JSON.stringify(value, function (this: Record<string, unknown>, name, converted: unknown) {
    const original = this[name];
    if (typeof original === "bigint") return Number(original);
    if (original instanceof Scalar && original.type === "decimal") return Number(original.text);
    return original instanceof Binary ? { size: original.size } : converted;
  });
}
