import { decimal, double, isDecimalText, long } from "../scalar.js";
import type { Value } from "../value.js";

/** A double holds any number of this many significant digits. */
const SAFE_DIGITS = 15;

const significantDigits = (text: string): string =>
  text.replace(/[eE].*|\D/g, "").replace(/^0+|(?<=[1-9])0+$/g, "");

/**
 * The value of a number in decimal notation, with no digit lost: a long or a double where one holds it,
 * else a decimal, and past the size of a decimal the text itself.
 */
export function exactNumber(text: string): Value {
  const isInteger = !/[.eE]/.test(text);
  if (isInteger && text.length <= SAFE_DIGITS) return Number(text);
  if (!isDecimalText(text)) return text;

  if (isInteger) {
    const integer = BigInt(text);
    return BigInt.asIntN(64, integer) === integer ? long(integer) : decimal(text);
  }

  const value = Number(text);
  const isShort = text.length <= SAFE_DIGITS && !/[eE]/.test(text);
  const isExact = isShort || significantDigits(String(value)) === significantDigits(text);
  return isExact && Number.isFinite(value) ? double(value) : decimal(text);
}
