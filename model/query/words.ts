import { textOf } from "../convert.js";
import { Scalar } from "../scalar.js";
import { leavesOf, type Value } from "../value.js";
import { familyOf } from "./compare.js";

/** Code points. A longer word is cut here, in the text and in the expression alike, so it fits an index key. */
export const MAX_WORD_LENGTH = 64;

// These scripts put no spaces between words, so each character is a word and a run of them a phrase.
const UNSPACED = String.raw`[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Thai}]`;
const WORD = wordPattern("");
const WORD_WITH_WILDCARDS = wordPattern("*?");
// Most text is ASCII, where this finds the same words several times faster.
const ASCII_WORD = new RegExp(`(?<![a-z0-9])[a-z0-9]{1,${MAX_WORD_LENGTH}}`, "g");
const NOT_ASCII = /[\x80-\uffff]/;

/** The words of a text: runs of letters, marks and digits, composed (NFC) and in lower case. */
export function wordsOf(text: string): string[] {
  return NOT_ASCII.test(text) ? split(text, WORD) : (text.toLowerCase().match(ASCII_WORD) ?? []);
}

/** The words of a search term, which may hold the wildcards `*` (or `%`) and `?`. */
export function searchWordsOf(term: string): string[] {
  return split(term.replaceAll("%", "*"), WORD_WITH_WILDCARDS);
}

/** What CONTAINS reads in a value: each text and number in it, however deep, but no references. */
export function textsOf(value: Value): string[] {
  const texts: string[] = [];
  for (const leaf of leavesOf(value)) {
    const isReference =
      leaf instanceof Scalar && (leaf.type === "reference" || leaf.type === "weakReference");
    const family = familyOf(leaf);
    if (!isReference && (family === "text" || family === "number")) texts.push(textOf(leaf) ?? "");
  }
  return texts;
}

function wordPattern(wildcards: string): RegExp {
  const letter = String.raw`[[\p{L}\p{M}\p{N}${wildcards}]--${UNSPACED}]`;
  // Looking behind skips the rest of an overlong word.
  return new RegExp(`${UNSPACED}|(?<!${letter})${letter}{1,${MAX_WORD_LENGTH}}`, "gv");
}

function split(text: string, pattern: RegExp): string[] {
  // Lower case picks the final sigma by position, which a wildcard would hide.
  return text.toLowerCase().normalize("NFC").replaceAll("ς", "σ").match(pattern) ?? [];
}
