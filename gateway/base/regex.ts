import { RE2JS } from "re2js";
import { GraftwayError, messageOf, quote } from "../../model/error.js";

const MAX_LENGTH = 10_000;
/** Matching takes at most this many steps for each character of the text. */
const MAX_PROGRAM_SIZE = 20_000;

/** A user's regular expression, on a matcher whose time is linear in the text. */
export function compilePattern(source: string): RE2JS {
  const refuse = (why: string): GraftwayError =>
    new GraftwayError("invalid", `The pattern ${quote(source)} cannot be used: ${why}.`);
  if (source.length > MAX_LENGTH) throw refuse(`it has over ${MAX_LENGTH} characters`);

  let pattern: RE2JS;
  try {
    pattern = RE2JS.compile(RE2JS.translateRegExp(source));
  } catch (error) {
    throw refuse(`${messageOf(error)}. Patterns have RE2's syntax, without lookaround and backreferences`);
  }
  if (pattern.programSize() > MAX_PROGRAM_SIZE) throw refuse("it repeats too much. Use * or + instead");
  return pattern;
}
