import { createToken, type CustomPatternMatcherFunc, type IToken, Lexer, type TokenType } from "chevrotain";
import { quote } from "../../error.js";
import { type Keyword, RESERVED_WORDS, SOFT_WORDS } from "../keywords.js";
import { AGGREGATE_FUNCTIONS, NODE_FUNCTIONS, RELATIONS, VALUE_FUNCTIONS } from "../model.js";
import { readBracketed, readQuoted } from "../quoting.js";
import { Misplaced } from "./syntax-error.js";

const tokenTypes: TokenType[] = [];

/** The label is what a syntax error says was expected. */
function token(label: string, pattern: RegExp | string = Lexer.NA, ...categories: TokenType[]): TokenType {
  const type = createToken({ name: `T${tokenTypes.length}`, label, pattern, categories });
  tokenTypes.push(type);
  return type;
}

function customToken(
  label: string,
  start: string,
  exec: CustomPatternMatcherFunc,
  category: TokenType,
): TokenType {
  const hints = { start_chars_hint: [start], line_breaks: false };
  const type = createToken({
    name: `T${tokenTypes.length}`,
    label,
    pattern: { exec },
    categories: category,
    ...hints,
  });
  tokenTypes.push(type);
  return type;
}

function enclosed(read: typeof readQuoted, opening: string): CustomPatternMatcherFunc {
  return (source, offset) => {
    if (source[offset] !== opening) return null;

    const found = read(source, offset);
    if (!found) throw new Misplaced(offset, `the ${opening} here is never closed`);
    return [source.slice(offset, found.end)];
  };
}

/** A slash starts a path where a division cannot be meant. */
const barePath: CustomPatternMatcherFunc = (source, offset, before) => {
  const previous = before.at(-1)?.image ?? "";
  if (source[offset] !== "/" || !/^([(,=<>]|[<>!]=|<>|from|join|like)$/i.test(previous)) return null;

  const path = /[^\s,();]+/y;
  path.lastIndex = offset;
  return path.exec(source);
};

const unclosedComment: CustomPatternMatcherFunc = (source, offset) => {
  if (source.startsWith("/*", offset)) throw new Misplaced(offset, "the comment here is never closed");
  return null;
};

const Space = token("a space", /\s+|--[^\r\n]*|\/\*[^]*?\*\//);
Space.GROUP = Lexer.SKIPPED;
customToken("a comment", "/", unclosedComment, Space);

export const Name = token("a name");
export const Text = token("a quoted text");
export const Alias = token("an alias", Lexer.NA, Name);

customToken("a name", "[", enclosed(readBracketed, "["), Alias);
customToken("a name", '"', enclosed(readQuoted, '"'), Alias);
customToken("a quoted text", "'", enclosed(readQuoted, "'"), Text);
customToken("a path", "/", barePath, Text);
token("a date", /\d{4}-\d\d-\d\dT[\d:.]+(Z|[+-]\d\d:\d\d)?/, Text);

export const Digits = token("a number", /(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?/);
export const Comparator = token("a comparison", /<>|!=|<=|>=|[=<>]/);
export const Sign = token('"+" or "-"', /[+-]/);
export const Factor = token('"*" or "/"');
export const Star = token('"*"', "*", Factor);
token('"/"', "/", Factor);
export const Open = token('"("', "(");
export const Close = token('")"', ")");
export const Comma = token('","', ",");
export const Dot = token('"."', ".");
export const Dollar = token("a $variable", "$");
export const Semicolon = token('";"', ";");

// Beyond ASCII, anything but spaces and punctuation counts as a letter.
const LETTER = String.raw`A-Za-z_\u00aa-\u1fff\u2070-\u2fff\u3001-\ufefe\uff00-\uffef`;
const Word = token("a name", new RegExp(`[${LETTER}][${LETTER}\\d:]*`), Alias);

export const NodeCall = token("a function");
export const ValueCall = token("a function");
export const AggregateCall = token("a function");
export const ReferenceCall = token("a function");
export const CastCall = token("a function");
export const RelationCall = token("a function");
export const ContainsCall = token("a function");
export const RelikeCall = token("a function");

const FUNCTIONS = new Map<string, TokenType>([
  ...NODE_FUNCTIONS.map((name) => [name.toUpperCase(), NodeCall] as const),
  ...VALUE_FUNCTIONS.map((name) => [name.toUpperCase(), ValueCall] as const),
  ...AGGREGATE_FUNCTIONS.map((name) => [name.toUpperCase(), AggregateCall] as const),
  ...RELATIONS.map((name) => [`IS${name.toUpperCase()}`, RelationCall] as const),
  ["REFERENCE", ReferenceCall],
  ["CAST", CastCall],
  ["CONTAINS", ContainsCall],
  ["RELIKE", RelikeCall],
]);

const KEYWORDS = new Map<string, TokenType>([
  ...RESERVED_WORDS.map((word) => [word, token(word)] as const),
  ...SOFT_WORDS.map((word) => [word, token(word, Lexer.NA, Name)] as const),
]);

export function keyword(word: Keyword): TokenType {
  return KEYWORDS.get(word) ?? Word;
}

export const TOKEN_TYPES: readonly TokenType[] = tokenTypes;

const lexer = new Lexer(tokenTypes, { positionTracking: "onlyOffset", recoveryEnabled: false });

export function tokenize(text: string): IToken[] {
  const { tokens, errors } = lexer.tokenize(text);
  if (errors[0]) {
    const { offset } = errors[0];
    const advice = "quote text with ' and put an unusual name in [brackets]";
    throw new Misplaced(offset, `${quote(text.charAt(offset))} cannot stand here; ${advice}`);
  }

  return tokens.map((current, i) => {
    if (current.tokenType !== Word) return current;

    const tokenType = roleOf(current, tokens[i - 1], tokens[i + 1]);
    return { ...current, tokenType, tokenTypeIdx: tokenType.tokenTypeIdx ?? current.tokenTypeIdx };
  });
}

/** The text of a name or literal, without its brackets or quotes. */
export function contentOf({ image }: IToken): string {
  if (image.startsWith("[")) return image.slice(1, -1);
  return /^['"]/.test(image) ? (readQuoted(image, 0)?.text ?? "") : image;
}

/** Its neighbours tell whether a word is a keyword, a function or a name, so the grammar needs one token of lookahead. */
function roleOf(word: IToken, previous: IToken | undefined, next: IToken | undefined): TokenType {
  const upper = word.image.toUpperCase();
  const isQualified = previous?.tokenType === Dot || next?.tokenType === Dot;
  if (isQualified || previous?.tokenType === Dollar) return Word;
  if (previous?.image.toUpperCase() === "AS" && upper !== "FROM" && upper !== "WHERE") return Word;

  return (next?.tokenType === Open ? FUNCTIONS.get(upper) : undefined) ?? KEYWORDS.get(upper) ?? Word;
}
