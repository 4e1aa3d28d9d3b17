import type Big from "big.js";
import type { ArithmeticOperator } from "../../../../model/query/model.js";
import {
  fitsLong,
  isDouble,
  isFiniteNumeric,
  numericOf,
  toBig,
  toDouble,
} from "../../../../model/query/number.js";
import { decimal, double, isWhole, long, Scalar } from "../../../../model/scalar.js";
import { isList, type Value } from "../../../../model/value.js";

const MAX_SCALE = 100;

/**
 * Two longs give a long, or a decimal if that would overflow. A decimal on either side gives a decimal, and
 * else a double gives a double. Anything but numbers, and a division by zero, give null.
 */
export function calculate(operator: ArithmeticOperator, left: Value, right: Value): Value {
  if (isList(left)) return isList(right) ? null : left.map((item) => calculate(operator, item, right));
  if (isList(right)) return right.map((item) => calculate(operator, left, item));

  const [a, b] = [numericOf(left), numericOf(right)];
  if (a === undefined || b === undefined) return null;
  if (operator === "/" && isFiniteNumeric(b) && toBig(b).eq(0)) return null;

  if (typeof a !== "object" && typeof b !== "object" && !isDouble(left) && !isDouble(right)) {
    return ofLongs(operator, a, b);
  }
  if ((typeof a === "object" || typeof b === "object") && isFiniteNumeric(a) && isFiniteNumeric(b)) {
    const result = ofDecimals(operator, toBig(a), toBig(b));
    return decimal(withScale(result, operator, scaleOf(left), scaleOf(right)));
  }
  return double(ofDoubles(operator, toDouble(a), toDouble(b)));
}

function ofLongs(operator: ArithmeticOperator, left: number | bigint, right: number | bigint): Value {
  if (typeof left === "number" && typeof right === "number" && operator !== "/") {
    const quick = ofDoubles(operator, left, right);
    if (isWhole(quick)) return quick;
  }

  const [a, b] = [BigInt(left), BigInt(right)];
  const exact = { "+": () => a + b, "-": () => a - b, "*": () => a * b, "/": () => a / b }[operator]();
  return fitsLong(exact) ? long(exact) : decimal(String(exact));
}

function ofDoubles(operator: ArithmeticOperator, a: number, b: number): number {
  if (operator === "+") return a + b;
  if (operator === "-") return a - b;
  return operator === "*" ? a * b : a / b;
}

function ofDecimals(operator: ArithmeticOperator, a: Big, b: Big): Big {
  if (operator === "+") return a.plus(b);
  if (operator === "-") return a.minus(b);
  return operator === "*" ? a.times(b) : a.div(b);
}

/** 1.10 + 1.10 is 2.20, as on a bill. */
function withScale(result: Big, operator: ArithmeticOperator, left: number, right: number): string {
  const scale = Math.min(operator === "*" ? left + right : Math.max(left, right), MAX_SCALE);
  return Math.abs(result.e) < MAX_SCALE && result.round(scale).eq(result)
    ? result.toFixed(scale)
    : result.toString();
}

function scaleOf(value: Value): number {
  return value instanceof Scalar ? (/\.(\d+)$/.exec(value.text)?.[1]?.length ?? 0) : 0;
}
