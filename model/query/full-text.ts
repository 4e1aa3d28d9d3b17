import { GraftwayError, quote } from "../error.js";
import { compileLike } from "./like.js";
import { searchWordsOf, wordsOf } from "./words.js";

const MAX_SEARCH_WORDS = 100;

/**
 * A CONTAINS expression. It matches if all the terms of any one alternative hold.
 *
 * Everything is decided on the words that `wordsOf` gives for `textsOf` a value. So an index from word to
 * documents finds every candidate: those that have each word of each term that is not negated.
 */
export interface TextSearch {
  readonly alternatives: readonly (readonly SearchTerm[])[];
}

/** One word, or a phrase: words that follow one another within one text. */
export interface SearchTerm {
  readonly words: readonly SearchWord[];
  readonly negated: boolean;
}

export interface SearchWord {
  /** The word itself, or, if it has a wildcard, what comes before the first one. */
  readonly prefix: string;
  readonly hasWildcard: boolean;
  readonly matches: (word: string) => boolean;
}

const TERM = /(-?)(?:"([^"]*)("?)|([^\s"]+))/g;

// BM25's constants. A fixed usual length stands in for statistics, so a score is the same in every source.
const SATURATION = 1.2;
const LENGTH_WEIGHT = 0.75;
const USUAL_LENGTH = 100;

/** Spaces mean AND, `OR` binds looser, `-` negates, and double quotes make a phrase. */
export function parseTextSearch(expression: string): TextSearch {
  const fault = (text: string): GraftwayError =>
    new GraftwayError("invalid", `The full-text expression ${quote(expression)} ${text}.`);

  const alternatives: SearchTerm[][] = [[]];
  let wordCount = 0;
  for (const [whole, minus, phrase, closingQuote, bare] of expression.matchAll(TERM)) {
    if (closingQuote === "") throw fault("has a double quote that is never closed");
    if (whole === "OR") alternatives.push([]);
    if (whole === "OR" || whole === "AND") continue;

    const words = searchWordsOf(phrase ?? bare ?? "");
    wordCount += words.length;
    if (wordCount > MAX_SEARCH_WORDS) {
      throw new GraftwayError("exhausted", `A full-text expression may have ${MAX_SEARCH_WORDS} words.`);
    }
    if (words.length > 0) alternatives.at(-1)?.push({ words: words.map(searchWord), negated: minus === "-" });
  }

  if (wordCount === 0) throw fault("has no word to search for");
  if (alternatives.some((terms) => terms.length === 0)) throw fault("needs a word on each side of OR");
  return { alternatives };
}

/** Undefined if the texts do not match. Else from 0 to 1: higher for more occurrences and for shorter texts. */
export function scoreTexts(search: TextSearch, texts: readonly string[]): number | undefined {
  const wordLists = texts.map(wordsOf);
  const scores = search.alternatives
    .map((terms) => scoreTerms(terms, wordLists))
    .filter((score) => score !== undefined);
  if (scores.length === 0) return undefined;

  return scores.reduce((sum, score) => sum + score) / search.alternatives.length;
}

function scoreTerms(terms: readonly SearchTerm[], wordLists: readonly string[][]): number | undefined {
  const length = wordLists.reduce((sum, words) => sum + words.length, 0);
  const damping = SATURATION * (1 - LENGTH_WEIGHT + (LENGTH_WEIGHT * length) / USUAL_LENGTH);

  let score = 0;
  for (const term of terms) {
    const count = wordLists.reduce((sum, words) => sum + occurrences(term, words), 0);
    if (term.negated === count > 0) return undefined;
    score += count / (count + damping);
  }
  return score / Math.max(terms.filter((term) => !term.negated).length, 1);
}

function occurrences(term: SearchTerm, words: readonly string[]): number {
  let count = 0;
  for (let start = 0; start + term.words.length <= words.length; start++) {
    if (term.words.every((wanted, i) => wanted.matches(words[start + i] ?? ""))) count++;
  }
  return count;
}

function searchWord(text: string): SearchWord {
  const wildcard = text.search(/[*?]/);
  if (wildcard === -1) return { prefix: text, hasWildcard: false, matches: (word) => word === text };

  const matches = compileLike(text.replaceAll("*", "%").replaceAll("?", "_"));
  return { prefix: text.slice(0, wildcard), hasWildcard: true, matches };
}
