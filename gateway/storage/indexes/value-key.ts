import { textOf } from "../../../model/convert.js";
import { FAMILIES, type Family, familyOf } from "../../../model/query/compare.js";
import { compareNumerics, type Numeric, numericOf, toDouble } from "../../../model/query/number.js";
import type { Value } from "../../../model/value.js";

/** Code points of a text that its key holds. */
const MAX_KEY_TEXT = 200;

/** Follows a key in a record's key, and sorts below anything that a longer key has in its place. */
export const KEY_END = "\u0001";
const PAST_KEY_END = "\u0002";
const CUT = "\u0003";
const MAY_NEED_ESCAPES = /[^ -\ud7fe]/;
const ABOVE_ANY_TEXT = "\u{10ffff}".repeat(MAX_KEY_TEXT + 1);

/** Keys sort as their values do in ORDER BY. Equal values have one key, and so may values that are close. */
interface ValueKey {
  readonly text: string;
  /** No other value has this key. */
  readonly isExact: boolean;
}

/** Holds the record keys that lie between its ends. */
export interface KeyRange {
  readonly after: string;
  readonly before: string;
}

export function keyOfValue(value: Value): ValueKey {
  const family = familyOf(value);
  const { text, isExact } = keyWithin(family, value);
  return { text: familyRange(family).after + text, isExact };
}

export function familyRange(family: Family): KeyRange {
  const rank = FAMILIES.indexOf(family);
  return { after: String(rank), before: String(rank + 1) };
}

export function keyRange({ text }: ValueKey): KeyRange {
  return { after: text + KEY_END, before: text + PAST_KEY_END };
}

/** The texts that start with `prefix`. */
export function prefixRange(prefix: string): KeyRange {
  const key = keyOfValue(prefix);
  return key.isExact ? { after: key.text, before: key.text + ABOVE_ANY_TEXT } : keyRange(key);
}

function keyWithin(family: Family, value: Value): ValueKey {
  if (family === "text") return textKey(textOf(value) ?? "");
  if (family === "number") return numberKey(numericOf(value) ?? NaN);
  if (family === "boolean" || family === "date") return numberKey(Number(value));
  return { text: "", isExact: false };
}

/** The nearest double, and on which side of it the number lies. */
function numberKey(number: Numeric): ValueKey {
  if (Number.isNaN(number)) return { text: "", isExact: true };

  const nearest = toDouble(number);
  const bytes = Buffer.alloc(8);
  bytes.writeDoubleBE(Math.abs(nearest));
  const digits = Buffer.from(nearest < 0 ? bytes.map((byte) => ~byte) : bytes).toString("hex");

  const side = compareNumerics(number, nearest) ?? 0;
  const sign = nearest < 0 ? "n" : "p";
  return { text: sign + digits + "<=>".charAt(side + 1), isExact: side === 0 };
}

function textKey(text: string): ValueKey {
  if (text.length <= MAX_KEY_TEXT && !MAY_NEED_ESCAPES.test(text)) return { text, isExact: true };

  let key = "";
  let length = 0;
  for (const character of text) {
    if (length++ === MAX_KEY_TEXT) return { text: key + CUT, isExact: false };
    // The store takes no lone surrogate, so those share a place just above the character before them.
    if (!character.isWellFormed()) return { text: `${key}\ud7ffb`, isExact: false };

    if (character === "\ud7ff") key += "\ud7ffa";
    else if (character <= PAST_KEY_END) key += PAST_KEY_END + String(character.charCodeAt(0));
    else key += character;
  }
  return { text: key, isExact: true };
}
