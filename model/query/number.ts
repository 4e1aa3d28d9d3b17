import Big from "big.js";
import { decimal, double, isDecimalText, isWhole, long, Scalar } from "../scalar.js";
import type { Value } from "../value.js";

/** A long, double or decimal, ready for arithmetic. */
export type Numeric = number | bigint | Big;

const LONG_LIMIT = 2 ** 63;

export function numericOf(value: Value): Numeric | undefined {
  if (typeof value === "number" || typeof value === "bigint") return value;
  if (!(value instanceof Scalar)) return undefined;

  if (value.type === "double") return Number(value.text);
  return value.type === "decimal" ? bigOf(value.text) : undefined;
}

export function isDouble(value: Value): boolean {
  return typeof value === "number" ? !isWhole(value) : value instanceof Scalar && value.type === "double";
}

export function fitsLong(value: bigint): boolean {
  return BigInt.asIntN(64, value) === value;
}

/** Reads a number without losing a digit: as a long or a double where that is exact, else as a decimal. */
export function parseNumber(text: string): Value | undefined {
  if (!isDecimalText(text)) return undefined;
  if (/^[+-]?\d+$/.test(text)) return fitsLong(BigInt(text)) ? long(BigInt(text)) : decimal(text);

  const nearest = Number(text);
  return Number.isFinite(nearest) && toBig(nearest).eq(bigOf(text)) ? double(nearest) : decimal(text);
}

/**
 * A finite number as a decimal. A double counts as the digits it prints as, so 0.1 equals the decimal 0.10.
 * A whole double in the range of a long counts exactly, as it does beside a long.
 */
export function toBig(number: Numeric): Big {
  if (typeof number === "object") return number;

  const isExactlyWhole =
    typeof number === "number" && Number.isInteger(number) && Math.abs(number) <= LONG_LIMIT;
  return new Big(String(isExactlyWhole ? BigInt(number) : number));
}

export function toDouble(number: Numeric): number {
  return Number(typeof number === "object" ? number.toString() : number);
}

export function isFiniteNumeric(number: Numeric): boolean {
  return typeof number !== "number" || Number.isFinite(number);
}

/** By value. NaN compares with nothing. */
export function compareNumerics(a: Numeric, b: Numeric): number | undefined {
  if (Number.isNaN(a) || Number.isNaN(b)) return undefined;
  if (typeof a !== "object" && typeof b !== "object") return a < b ? -1 : a > b ? 1 : 0;

  if (!isFiniteNumeric(a)) return Math.sign(toDouble(a));
  if (!isFiniteNumeric(b)) return -Math.sign(toDouble(b));
  return toBig(a).cmp(toBig(b));
}

/** The same text for numbers of the same value. */
export function numericKey(number: Numeric): string {
  return Number.isSafeInteger(number) || !isFiniteNumeric(number) ? String(number) : toBig(number).toString();
}

function bigOf(text: string): Big {
  return new Big(text.startsWith("+") ? text.slice(1) : text);
}
