import type { Condition, Expression, Selector, Source, Term } from "./model.js";

/** The terms directly inside a term. A subquery has none: it is a query of its own. */
export function partsOf(term: Term): readonly Term[] {
  switch (term.kind) {
    case "and":
    case "or":
      return term.conditions;
    case "not":
      return [term.condition];
    case "compare":
    case "arithmetic":
      return [term.left, term.right];
    case "like":
      return [term.operand, term.pattern];
    case "in":
      return [term.operand, ...term.values];
    case "between":
      return [term.operand, term.lower, term.upper];
    case "contains":
      return [term.search];
    case "related":
      return [term.target];
    case "isNull":
    case "call":
    case "cast":
    case "aggregate":
      return term.operand ? [term.operand] : [];
    default:
      return [];
  }
}

/** A term and every term inside it. */
export function termsIn(term: Term): Term[] {
  const found = [term];
  for (const next of found) {
    for (const part of partsOf(next)) found.push(part);
  }
  return found;
}

/** The conditions that must all hold for this one to. */
export function conjunctsOf(condition: Condition | undefined): Condition[] {
  if (!condition) return [];
  return condition.kind === "and" ? condition.conditions.flatMap(conjunctsOf) : [condition];
}

export function selectorsOf(source: Source): Selector[] {
  return source.kind === "selector" ? [source] : [...selectorsOf(source.left), source.right];
}

/** The name by which the rest of the query knows a selector. */
export function aliasOf(selector: Selector): string {
  return selector.alias ?? selector.name;
}

/** The name, if the expression is a property with no selector and no fields. */
export function loneName(expression: Expression): string | undefined {
  return expression.kind === "property" && expression.names.length === 1 ? expression.names[0] : undefined;
}
