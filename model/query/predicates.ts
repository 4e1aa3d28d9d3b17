import { textOf } from "../convert.js";
import type { Value } from "../value.js";
import { compareToLiteral, familyOf, holds, literalForms, type Operator } from "./compare.js";
import { compileLike } from "./like.js";
import { LiteralSet } from "./literal-set.js";
import { anyElement, type Truth } from "./truth.js";

/** A test against literals, prepared once and run on many values. Queries and search filters share them. */
export type Predicate = (value: Value) => Truth;

export function comparesTo(operator: Operator, literal: Value): Predicate {
  const forms = literalForms(literal);
  return (value) => anyElement(value, (element) => holds(operator, compareToLiteral(element, forms)));
}

export function isAmong(literals: readonly Value[]): Predicate {
  if (literals.length === 0) return () => false;

  const set = new LiteralSet(literals);
  return (value) => anyElement(value, (element) => set.has(element));
}

/** Unknown for a value that is not text. */
export function isLike(pattern: string): Predicate {
  const matches = compileLike(pattern);
  return (value) =>
    anyElement(value, (element) => (familyOf(element) === "text" ? matches(textOf(element) ?? "") : null));
}
