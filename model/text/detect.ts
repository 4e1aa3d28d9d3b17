import { isAscii, isUtf8 } from "node:buffer";

/** How much of a file's start is searched for a mark, a declaration or the zeros of UTF-16. */
export const HEAD_BYTES = 1024;

const LAYOUT = Buffer.from("\t\n\f\r");

// UTF-32LE comes first, since its mark starts with that of UTF-16LE.
const MARKS = [
  ["fffe0000", "utf-32le"],
  ["0000feff", "utf-32be"],
  ["efbbbf", "utf-8"],
  ["fffe", "utf-16le"],
  ["feff", "utf-16be"],
] as const;

export function markedEncoding(head: Buffer): string | undefined {
  const start = head.toString("hex", 0, 4);
  return MARKS.find(([mark]) => start.startsWith(mark))?.[1];
}

/** UTF-16 and UTF-32 without a mark show in where their zero bytes fall. */
export function wideEncoding(head: Buffer): string | undefined {
  if (head.length < 2 || !head.includes(0)) return undefined;
  if (head.length > 4 && isAscii(head) && head.indexOf(0) === head.lastIndexOf(0)) return undefined;

  const zeroShare = (first: number, step: number): number => {
    const lane = head.filter((_, index) => index % step === first);
    return lane.filter((byte) => byte === 0).length / lane.length;
  };
  if (zeroShare(3, 4) === 1 && zeroShare(2, 4) > 0.5 && zeroShare(0, 4) < 0.5) return "utf-32le";
  if (zeroShare(0, 4) === 1 && zeroShare(1, 4) > 0.5 && zeroShare(3, 4) < 0.5) return "utf-32be";

  const [even, odd] = [zeroShare(0, 2), zeroShare(1, 2)];
  if (odd > 0.1 && odd > even * 4) return "utf-16le";
  if (even > 0.1 && even > odd * 4) return "utf-16be";
  return undefined;
}

/** Text may have a stray NUL or two. Binary data has more, or other control characters beside them. */
export function isBinary(head: Buffer): boolean {
  if (!head.includes(0)) return false;

  const controls = head.filter((byte) => byte < 0x20 && !LAYOUT.includes(byte));
  return controls.length > 1 + head.length / 100 || controls.some((byte) => byte !== 0);
}

export function declaredEncoding(head: Buffer): string | undefined {
  const declared = /^\s*<\?xml\s[^>]*?encoding\s*=\s*["']([\w.:-]+)["']/.exec(head.toString("latin1"))?.[1];
  // A declaration that could be read as ASCII is not in UTF-16, whatever it says.
  return declared === undefined || /^(utf-?(16|32)|ucs)/i.test(declared) ? undefined : declared;
}

/** Whether a sample is UTF-8, or damaged UTF-8, which a code page would turn into nonsense without an error. */
export function isMostlyUtf8(sample: Buffer, isWholeRest: boolean): boolean {
  if (isUtf8(sample)) return true;

  const text = new TextDecoder().decode(sample, { stream: !isWholeRest });
  const bad = text.match(/\uFFFD/g)?.length ?? 0;
  const good = text.match(/[^\0-\x7F\uFFFD]/gu)?.length ?? 0;
  return good * 10 > bad;
}

const ACCENTED = "[À-ÖØ-öø-ÿŠšŽžŒœŸ]";

/** What other code pages and binary data look like when read as windows-1252, and Western text does not. */
const UNLIKE_WESTERN_TEXT = new RegExp(
  [
    "[\\0-\\x08\\x0E-\\x19\\x1C-\\x1F\\uFFFD]",
    // Cyrillic, Greek, Hebrew, Arabic: whole words of accented letters.
    `${ACCENTED}{4}|(?<!\\p{L})${ACCENTED}{3}`,
    // Chinese, Japanese, Korean: pairs of bytes, which give runs of letters and rare signs.
    "[ƒˆ˜¤¦¨¬¯¸‚†‡‰][^\\0-\\x7F]|[^\\0-\\x7F][ƒˆ˜¤¦¨¬¯¸‚†‡‰]|[¡-ÿ]{5}",
    // Central European, DOS and Mac: a sign or a capital inside a word.
    "\\p{L}[¡-¥§©«±³¶¹»-¿÷„“”•‹›]\\p{Ll}|\\p{L}[‚ƒˆ‰˜¤¦¨¬¯¸]|\\p{Ll}[À-ÖØ-ÞŠŽŒŸ]",
  ].join("|"),
  "gu",
);

/** The longest match of the pattern, with what it looks behind at. */
export const WESTERN_CONTEXT = 5;

/** The offset just past the first sign that a text was not windows-1252, or -1. */
export function findUnlikeWestern(text: string, from: number): number {
  UNLIKE_WESTERN_TEXT.lastIndex = from;
  const match = UNLIKE_WESTERN_TEXT.exec(text);
  return match ? match.index + match[0].length : -1;
}
