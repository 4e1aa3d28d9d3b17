import { type TargetType, textOf } from "../convert.js";
import { GraftwayError } from "../error.js";
import { toValue, type ValueInput } from "../value-input.js";
import { sameValue, typed, type Value } from "../value.js";
import type { Operator } from "./compare.js";
import type {
  Aggregate,
  AggregateFunction,
  ArithmeticOperator,
  Between,
  Column,
  Comparison,
  Condition,
  Contains,
  Expression,
  Join,
  JoinType,
  NodeFunction,
  Ordering,
  Paging,
  Property,
  Query,
  Related,
  Relation,
  Select,
  Selector,
  SetOperation,
  Source,
  ValueFunction,
  Variable,
} from "./model.js";
import { parseNumber } from "./number.js";

export function select(parts: Pick<Select, "from"> & Partial<Omit<Select, "kind">>): Select {
  const { distinct = false, columns = [allColumns()], groupBy = [], orderBy = [], ...rest } = parts;
  return { kind: "select", distinct, columns, groupBy, orderBy, ...rest };
}

export function setOperation(
  kind: SetOperation["kind"],
  left: Query,
  right: Query,
  options: Partial<Paging> & { readonly all?: boolean } = {},
): SetOperation {
  return { kind, all: false, left, right, orderBy: [], ...options };
}

export function selector(typeOrPath: string, alias?: string): Selector {
  return { kind: "selector", name: typeOrPath, alias };
}

export function join(type: JoinType, left: Source, right: Selector, on?: Condition): Join {
  return { kind: "join", type, left, right, on };
}

export function allColumns(selector?: string): Column {
  return { kind: "all", selector };
}

export function column(expression: Expression, alias?: string): Column {
  return { kind: "column", expression, alias };
}

export function ascending(expression: Expression, nulls?: Ordering["nulls"]): Ordering {
  return { expression, descending: false, nulls };
}

export function descending(expression: Expression, nulls?: Ordering["nulls"]): Ordering {
  return { expression, descending: true, nulls };
}

export function property(...names: readonly string[]): Property {
  return { kind: "property", names };
}

export function variable(name: string): Variable {
  return { kind: "variable", name };
}

/** A value that has no literal of its own, such as a date, becomes the CAST of its text. */
export function literal(input: ValueInput): Expression {
  const value = toValue(input);
  if (literalText(value) !== undefined || typeof value === "string") return { kind: "literal", value };

  const { type } = typed(value);
  const text = Object.is(value, -0) ? "-0" : textOf(value);
  if (text === undefined || type === "list" || type === "object" || type === "null") {
    throw new GraftwayError("invalid", `This ${type} cannot be written in a query. Bind it to a variable.`);
  }
  return type === "tagged" ? literal(text) : cast(literal(text), type);
}

/** How null, a boolean or a number is written, if the parser would read that back as the same value. */
export function literalText(value: Value): string | undefined {
  if (value === null || typeof value === "boolean") return String(value).toUpperCase();

  const digits = textOf(value) ?? "";
  return [digits, `${digits}.0`].find((text) => /^-?\d/.test(text) && sameValue(parseNumber(text), value));
}

export function subquery(query: Query): Expression {
  return { kind: "subquery", query };
}

export function nodeFunction(name: NodeFunction, selector?: string): Expression {
  return { kind: "node", function: name, selector };
}

export function references(...names: readonly string[]): Expression {
  return { kind: "reference", names };
}

export function call(name: ValueFunction, operand: Expression): Expression {
  return { kind: "call", function: name, operand };
}

export function cast(operand: Expression, type: TargetType): Expression {
  return { kind: "cast", operand, type };
}

export function arithmetic(left: Expression, operator: ArithmeticOperator, right: Expression): Expression {
  return { kind: "arithmetic", operator, left, right };
}

export function aggregate(name: AggregateFunction, operand?: Expression, distinct = false): Aggregate {
  return { kind: "aggregate", function: name, distinct, operand };
}

export function and(first: Condition, ...rest: readonly Condition[]): Condition {
  return rest.length === 0 ? first : { kind: "and", conditions: [first, ...rest] };
}

export function or(first: Condition, ...rest: readonly Condition[]): Condition {
  return rest.length === 0 ? first : { kind: "or", conditions: [first, ...rest] };
}

export function not(condition: Condition): Condition {
  return { kind: "not", condition };
}

export function compare(left: Expression, operator: Operator, right: Expression): Comparison {
  return { kind: "compare", operator, left, right };
}

export function like(operand: Expression, pattern: Expression): Condition {
  return { kind: "like", operand, pattern };
}

export function isIn(operand: Expression, values: readonly Expression[]): Condition {
  return { kind: "in", operand, values };
}

export function between(
  operand: Expression,
  lower: Expression,
  upper: Expression,
  { excludesLower = false, excludesUpper = false }: { excludesLower?: boolean; excludesUpper?: boolean } = {},
): Between {
  return { kind: "between", operand, lower, upper, excludesLower, excludesUpper };
}

export function isNull(operand: Expression): Condition {
  return { kind: "isNull", operand };
}

export function contains({ names }: Property, search: Expression): Contains {
  return { kind: "contains", names, wholeNode: false, search };
}

export function nodeContains(selector: string | undefined, search: Expression): Contains {
  return { kind: "contains", names: selector === undefined ? [] : [selector], wholeNode: true, search };
}

/** The target is a path, or `property(otherSelector)` for a join. */
export function related(
  relation: Relation,
  selector: string | undefined,
  target: Expression,
  relativePath?: string,
): Related {
  return { kind: "related", relation, selector, target, relativePath };
}
