import { Binary } from "../binary.js";
import { textOf, tryConvert } from "../convert.js";
import { compareText } from "../name.js";
import { Scalar } from "../scalar.js";
import { isList, isObject, type Properties, type Value, type ValueList } from "../value.js";
import { compareNumerics, numericKey, numericOf, parseNumber } from "./number.js";
import type { Truth } from "./truth.js";

export const OPERATORS = ["=", "<>", "<", "<=", ">", ">="] as const;
export type Operator = (typeof OPERATORS)[number];

/** In ascending sort order. Values compare only within a family. */
export const FAMILIES = ["number", "text", "boolean", "date", "binary", "list", "object", "null"] as const;
export type Family = (typeof FAMILIES)[number];

/** Text covers strings, names, paths, URIs, references and tagged values. */
export function familyOf(value: Value): Family {
  if (typeof value === "string") return "text";
  if (typeof value === "number" || typeof value === "bigint") return "number";
  if (typeof value === "boolean") return "boolean";
  if (value === null) return "null";
  if (isList(value)) return "list";
  if (value instanceof Date) return "date";
  if (value instanceof Scalar) return value.type === "double" || value.type === "decimal" ? "number" : "text";
  return value instanceof Binary ? "binary" : "object";
}

/** What a literal becomes when it meets a value of each family. Where a form is missing, the test is unknown. */
export type LiteralForms = Readonly<Partial<Record<Family, Value>>>;

/**
 * A source that runs a comparison itself needs one branch for each form: `x = '5'` finds the text "5" and
 * the number 5, and `x = 5` finds those and the date 5 ms after 1970.
 */
export function literalForms(literal: Value): LiteralForms {
  const family = familyOf(literal);
  if (family === "null" || family === "list") return {};
  if (family === "object" || family === "binary") return { [family]: literal };

  const text = textOf(literal) ?? "";
  return {
    number: literal instanceof Date ? literal.getTime() : parseNumber(text.trim()),
    boolean: tryConvert(literal, "boolean"),
    date: tryConvert(literal, "date"),
    [family]: literal,
    text,
  };
}

/** Compares one value, not a list, with a literal. Undefined is unknown. */
export function compareToLiteral(value: Value, forms: LiteralForms): number | undefined {
  return compareValues(value, forms[familyOf(value)] ?? null);
}

/** Compares two values with no conversion. Undefined is unknown: a null, NaN, or two families. */
export function compareValues(a: Value, b: Value): number | undefined {
  if (a === null || familyOf(a) !== familyOf(b) || Number.isNaN(a) || Number.isNaN(b)) return undefined;
  return sortOrder(a, b);
}

export function holds(operator: Operator, order: number | undefined): Truth {
  if (order === undefined) return null;

  switch (operator) {
    case "=":
      return order === 0;
    case "<>":
      return order !== 0;
    case "<":
      return order < 0;
    case "<=":
      return order <= 0;
    case ">":
      return order > 0;
    case ">=":
      return order >= 0;
  }
}

/** The total order of ORDER BY: by family, then by value. NaN is the least number; lists go element by element. */
export function sortOrder(a: Value, b: Value): number {
  if (typeof a === "string" && typeof b === "string") return compareText(a, b);

  const [family, otherFamily] = [familyOf(a), familyOf(b)];
  if (family !== otherFamily) return FAMILIES.indexOf(family) - FAMILIES.indexOf(otherFamily);

  if (family === "number") {
    const order = compareNumerics(numericOf(a) ?? NaN, numericOf(b) ?? NaN);
    return order ?? Number(Number.isNaN(b)) - Number(Number.isNaN(a));
  }
  if (family === "boolean" || family === "date") return Number(a) - Number(b);
  if (isList(a) && isList(b)) return listOrder(a, b);
  if (isObject(a) && isObject(b)) return listOrder(sortedFields(a), sortedFields(b));
  if (a instanceof Binary && b instanceof Binary) return listOrder(binaryIdentity(a), binaryIdentity(b));
  return compareText(textOf(a) ?? "", textOf(b) ?? "");
}

/** `sortOrder` with a direction, and nulls at the chosen end whichever the direction. */
export function directedOrder(
  a: Value,
  b: Value,
  { descending, nullsFirst }: { readonly descending: boolean; readonly nullsFirst: boolean },
): number {
  if (a === null || b === null) return (Number(a === null) - Number(b === null)) * (nullsFirst ? -1 : 1);
  return descending ? sortOrder(b, a) : sortOrder(a, b);
}

/** The same text for exactly those values that `sortOrder` finds equal: for DISTINCT, groups and joins. */
export function valueKey(value: Value): string {
  if (value === null || typeof value === "boolean") return String(value);
  if (isList(value)) return `[${value.map(valueKey).join(",")}]`;
  if (isObject(value)) return `{${valueKey(sortedFields(value))}`;
  if (value instanceof Date) return `@${value.getTime()}`;
  if (value instanceof Binary) return `#${valueKey(binaryIdentity(value))}`;

  const number = numericOf(value);
  if (number !== undefined) return numericKey(number);

  const text = textOf(value) ?? "";
  return `'${text.length}:${text}`;
}

function listOrder(a: ValueList, b: ValueList): number {
  for (let i = 0; i < Math.min(a.length, b.length); i++) {
    const order = sortOrder(a[i] ?? null, b[i] ?? null);
    if (order !== 0) return order;
  }
  return a.length - b.length;
}

function sortedFields(object: Properties): ValueList {
  return Object.entries(object).sort(([a], [b]) => compareText(a, b));
}

/** A query never reads a binary's stream, so it goes by what the handle tells. */
function binaryIdentity({ size, data, sha256, sha1 }: Binary): ValueList {
  return [
    size ?? null,
    data ? Buffer.from(data).toString("hex") : null,
    data ? null : (sha256 ?? sha1 ?? null),
  ];
}
