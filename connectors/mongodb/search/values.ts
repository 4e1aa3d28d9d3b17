import { BSONRegExp, type Document as BsonDocument, Double, ObjectId, UUID } from "mongodb";
import { Binary } from "../../../model/binary.js";
import { type LiteralForms, literalForms } from "../../../model/query/compare.js";
import { parseLike, likePrefix } from "../../../model/query/like.js";
import {
  fitsLong,
  isFiniteNumeric,
  type Numeric,
  numericOf,
  toBig,
  toDouble,
} from "../../../model/query/number.js";
import type { Value } from "../../../model/value.js";
import { OBJECT_ID, RARE_TEXT, UUID_TEXT } from "../bson/tagged.js";
import { toDecimal128 } from "../bson/write.js";
import { allOf, anyOf, type Condition } from "./condition.js";

// A literal is converted to the type of the value that it meets, but MongoDB compares within one type. So each
// test becomes a branch for each type, and each branch is a range of an index. `key` is a dotted path.

export interface Bound {
  readonly operator: "<" | "<=" | ">" | ">=";
  readonly value: Value;
}

const OPERATORS = { "<": "$lt", "<=": "$lte", ">": "$gt", ">=": "$gte" };

/** Symbols are not here: MongoDB compares them as strings, and asking for their type would scan every string. */
const RARE_TYPES = [
  "binData",
  "regex",
  "timestamp",
  "javascript",
  "javascriptWithScope",
  "dbPointer",
  "undefined",
  "minKey",
  "maxKey",
];

export const TYPES_BUT_NULL_AND_ARRAY = [
  ...RARE_TYPES,
  "int",
  "long",
  "double",
  "decimal",
  "string",
  "symbol",
  "objectId",
  "date",
  "bool",
  "object",
];

/** These read as tagged values, and so as text. */
export function farDates(key: string): BsonDocument[] {
  return [
    { [key]: { $lt: new Date("0001-01-01T00:00:00.000Z") } },
    { [key]: { $gt: new Date("9999-12-31T23:59:59.999Z") } },
  ];
}

/** As decimals, these too read as tagged values. */
export const NOT_FINITE = [NaN, Infinity, -Infinity];

function rareTexts(key: string): Condition[] {
  return [{ [key]: { $type: RARE_TYPES } }, ...farDates(key), { [key]: { $in: NOT_FINITE } }];
}

export function among(key: string, literals: readonly Value[]): Condition {
  const forms = literals.map(literalForms);
  const values = forms.flatMap(equalValues);

  return anyOf([
    values.length > 0 && { [key]: { $in: values } },
    // Objects are equal whatever the order of their fields, which is not so in MongoDB.
    forms.some(({ object }) => object !== undefined) && { [key]: { $type: "object" } },
    ...(forms.some(({ text }) => typeof text === "string" && RARE_TEXT.test(text)) ? rareTexts(key) : []),
  ]);
}

function equalValues({ number = null, text, boolean, date, binary }: LiteralForms): unknown[] {
  const values: unknown[] = [text, boolean, date];
  if (typeof text === "string" && OBJECT_ID.test(text)) values.push(new ObjectId(text));
  if (typeof text === "string" && UUID_TEXT.test(text)) values.push(new UUID(text));
  if (binary instanceof Binary) values.push(binary.data);

  const numeric = numericOf(number);
  if (numeric !== undefined) values.push(...equalNumbers(numeric));
  return values.filter((value) => value !== undefined);
}

/** In a query the double 0.1 equals the decimal 0.1; in MongoDB it does not. */
function equalNumbers(number: Numeric): unknown[] {
  const integer = integerOf(number);
  if (integer !== undefined) return [integer];

  const nearest = new Double(toDouble(number));
  return isFiniteNumeric(number) ? [nearest, toDecimal128(toBig(number).toString())] : [nearest];
}

function integerOf(number: Numeric): bigint | undefined {
  if (typeof number === "number" && Number.isSafeInteger(number)) return BigInt(number);
  if (!isFiniteNumeric(number)) return undefined;

  const exact = toBig(number);
  if (exact.abs().gt(2 ** 64) || !exact.round(0).eq(exact)) return undefined;

  const integer = BigInt(exact.toFixed(0));
  return fitsLong(integer) ? integer : undefined;
}

/** One value that is within all the bounds. */
export function within(key: string, bounds: readonly Bound[], isCollated: boolean): Condition {
  const limits = bounds.map(({ operator, value }) => ({ operator, forms: literalForms(value) }));
  const branch = (test: (operator: Bound["operator"], forms: LiteralForms) => object | false): Condition =>
    allOf(
      limits.map(({ operator, forms }) => test(operator, forms)).map((tests) => tests && { [key]: tests }),
    );
  const plain = (operator: Bound["operator"], form: Value | undefined) =>
    form !== undefined && { [OPERATORS[operator]]: form };
  const meetsText = limits.every(({ forms }) => forms.text !== undefined);

  return anyOf([
    branch((operator, { number = null }) => numberBound(operator, numericOf(number))),
    branch((operator, { date }) => plain(operator, date)),
    branch((operator, { boolean }) => plain(operator, boolean)),
    branch((operator, { text }) =>
      isCollated ? text !== undefined && { $type: ["string", "symbol"] } : plain(operator, text),
    ),
    branch((operator, { text }) => typeof text === "string" && objectIdBound(operator, text)),
    branch((_, { object }) => object !== undefined && { $type: "object" }),
    branch((_, { binary }) => binary !== undefined && { $type: "binData" }),
    ...(meetsText ? rareTexts(key) : []),
  ]);
}

/** A bound that is no integer is widened a little, to cover both the double and the decimal that it stands for. */
function numberBound(operator: Bound["operator"], number: Numeric | undefined): object | false {
  if (number === undefined || Number.isNaN(number)) return false;

  const integer = integerOf(number);
  if (integer !== undefined) return { [OPERATORS[operator]]: integer };

  const nearest = Math.min(Math.max(toDouble(number), -Number.MAX_VALUE), Number.MAX_VALUE);
  const margin = Math.abs(nearest) * 2 * Number.EPSILON + Number.MIN_VALUE;
  return operator.startsWith(">") ? { $gte: nearest - margin } : { $lte: nearest + margin };
}

function objectIdBound(operator: Bound["operator"], text: string): object {
  if (OBJECT_ID.test(text)) return { [OPERATORS[operator]]: new ObjectId(text) };

  const { $gte, $lte } = objectIdsFrom(/^[0-9a-f]{0,24}/.exec(text)?.[0] ?? "");
  return operator.startsWith(">") ? { $gte } : { $lte };
}

function objectIdsFrom(hex: string): { $gte: ObjectId; $lte: ObjectId } {
  return { $gte: new ObjectId(hex.padEnd(24, "0")), $lte: new ObjectId(hex.padEnd(24, "f")) };
}

export function like(key: string, pattern: string): Condition {
  const prefix = likePrefix(pattern);
  // Not the whole pattern: MongoDB takes a regex that backtracks too long for no match.
  const pieces = parseLike(pattern).flatMap((run) =>
    run
      .map((character) => character ?? "\0")
      .join("")
      .split("\0"),
  );
  const [longest = ""] = pieces.sort((a, b) => b.length - a.length);
  const inside = prefix.includes(longest) || { [key]: new BSONRegExp(escapeRegex(longest)) };

  return anyOf([allOf([stringsFrom(key, prefix), inside]), objectIdsWith(key, prefix), ...rareTexts(key)]);
}

export function stringsFrom(key: string, prefix: string): Condition {
  const [start = ""] = prefix.split("\0");
  return { [key]: new BSONRegExp(`^${escapeRegex(start)}`) };
}

export function objectIdsWith(key: string, prefix: string): Condition {
  return /^[0-9a-f]{0,24}$/.test(prefix) && { [key]: objectIdsFrom(prefix) };
}

function escapeRegex(text: string): string {
  return text.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");
}
