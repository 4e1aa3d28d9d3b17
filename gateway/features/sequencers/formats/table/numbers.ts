import { fitsLong } from "../../../../../model/query/number.js";

export type DecimalMark = "." | ",";

function pattern(group: string, mark: string): RegExp {
  const grouped = `[1-9]\\d{0,2}(?:${group}\\d{3})+|[1-9]\\d?(?:${group}\\d{2})+${group}\\d{3}`;
  return new RegExp(`^([-+−]?)(0|[1-9]\\d*|${grouped})?(?:${mark}(\\d+))?([eE][-+]?\\d{1,3})?$`);
}

const PATTERNS = { ".": pattern("[,'’\\u00a0\\u202f]", "\\."), ",": pattern("[. \\u00a0\\u202f]", ",") };
const PLAIN_WHOLE = /^(?:0|-?[1-9]\d{0,17})$/;
const PLAIN_FRACTION = /^-?(?:0|[1-9]\d{0,17})\.\d{1,30}$/;
/** Rules out most text, and dates, at a glance. */
const NO_NUMBER = /^[^-+−\d.,＋-．０-９]|\d[-/:]/;
const WIDE = /[＋-．０-９]/g;
const MAX_LENGTH = 100;

/**
 * A number as `-1234.5` or `1.2e3`, or undefined for text that would not survive being a number:
 * `007`, `+4930123`, a whole number past 64 bits, or a code such as `2310009E13`.
 */
export function readNumber(text: string, mark: DecimalMark): string | undefined {
  if (isPlain(text, mark)) return text;
  if (text.length > MAX_LENGTH || NO_NUMBER.test(text)) return undefined;

  const [, sign, whole, fraction, exponent = ""] = PATTERNS[mark].exec(toHalfWidth(text)) ?? [];
  if (whole === undefined && fraction === undefined) return undefined;

  const digits = whole?.replace(/\D/g, "") ?? "0";
  const signed = sign === "" || sign === "+" ? digits : `-${digits}`;
  if (fraction !== undefined) return `${signed}.${fraction}${exponent}`;
  if (exponent !== "") return digits.length === 1 ? `${signed}${exponent}` : undefined;
  return sign !== "+" && fitsLong(BigInt(signed)) ? signed : undefined;
}

/** For a column that the rule calls a number: a leading plus or zeros are then only spelling. */
export function readDeclaredNumber(text: string, mark: DecimalMark): string | undefined {
  if (isPlain(text, mark)) return text;

  const bare = text.replace(/^\+/, "").replace(/^(-?)0+(?=\d)/, "$1");
  return /^-?\d{1,100}$/.test(bare) ? bare : readNumber(bare, mark);
}

/** Whether a number is already written as `readNumber` gives it. */
function isPlain(text: string, mark: DecimalMark): boolean {
  return PLAIN_WHOLE.test(text) || (mark === "." && PLAIN_FRACTION.test(text));
}

function toHalfWidth(text: string): string {
  return text.search(WIDE) === -1 ? text : text.replace(WIDE, (wide) => wide.normalize("NFKC"));
}
