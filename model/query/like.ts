import { GraftwayError } from "../error.js";

const MAX_PATTERN_LENGTH = 1000;

/** A run of a pattern between two `%`: characters, with null for each `_`. */
export type LikeRun = readonly (string | null)[];

/** Splits a pattern at each `%`. A backslash makes the next character, or a final backslash, literal. */
export function parseLike(pattern: string): LikeRun[] {
  if (pattern.length > MAX_PATTERN_LENGTH) {
    throw new GraftwayError(
      "exhausted",
      `A LIKE pattern may have ${MAX_PATTERN_LENGTH} characters, not ${pattern.length}.`,
    );
  }

  const runs: (string | null)[][] = [[]];
  for (const [symbol, escaped] of pattern.matchAll(/\\(.)|./gsu)) {
    if (symbol === "%") runs.push([]);
    else runs.at(-1)?.push(symbol === "_" ? null : (escaped ?? symbol));
  }
  return runs;
}

/** The text that every match starts with, for a range scan. */
export function likePrefix(pattern: string): string {
  const [first = []] = parseLike(pattern);
  const wildcard = first.indexOf(null);
  return (wildcard === -1 ? first : first.slice(0, wildcard)).join("");
}

/** A pattern that matches just this text. */
export function escapeLike(text: string): string {
  return text.replace(/[\\%_]/g, "\\$&");
}

/**
 * Case-sensitive, over the whole text, with `_` for one code point. Each run is placed at its leftmost fit
 * and never moved again, so no pattern backtracks.
 */
export function compileLike(pattern: string): (text: string) => boolean {
  const [first = "", ...rest] = parseLike(pattern).map(sourceOf);
  const last = rest.pop();
  if (last === undefined) {
    const whole = new RegExp(`^${first}$`, "su");
    return (text) => whole.test(text);
  }

  const steps = [new RegExp(first, "suy"), ...rest.map((run) => new RegExp(run, "sug"))];
  const ending = new RegExp(`(?<=(${last}))`, "suy");
  return (text) => {
    let position = 0;
    for (const step of steps) {
      step.lastIndex = position;
      if (!step.test(text)) return false;
      position = step.lastIndex;
    }

    ending.lastIndex = text.length;
    const tail = ending.exec(text)?.[1];
    return tail !== undefined && position + tail.length <= text.length;
  };
}

function sourceOf(run: LikeRun): string {
  return run.map((character) => character?.replace(/[\\^$.*+?()[\]{}|]/, "\\$&") ?? ".").join("");
}
