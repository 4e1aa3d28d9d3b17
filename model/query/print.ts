import { textOf } from "../convert.js";
import { typed, type Value } from "../value.js";
import { literalText } from "./factory.js";
import { KEYWORDS } from "./keywords.js";
import type {
  Column,
  Condition,
  Expression,
  Ordering,
  Paging,
  Query,
  Select,
  SetOperation,
  Source,
  Term,
  Variable,
} from "./model.js";
import { quoteWith, readBracketed } from "./quoting.js";

/** The text of a query. Parsing it gives the same query. */
export function printQuery(query: Query): string {
  const body = query.kind === "select" ? selectClauses(query) : setClauses(query);
  return [...body, ...pagingClauses(query)].join(" ");
}

export function printOrdering({ expression, descending, nulls }: Ordering): string {
  const direction = descending ? " DESC" : "";
  return printExpression(expression) + direction + (nulls ? ` NULLS ${nulls.toUpperCase()}` : "");
}

export function hasPaging({ orderBy, limit, offset }: Paging): boolean {
  return orderBy.length > 0 || limit !== undefined || offset !== undefined;
}

function selectClauses({ distinct, columns, from, where, groupBy, having }: Select): string[] {
  const clauses = [distinct ? "SELECT DISTINCT" : "SELECT", columns.map(printColumn).join(", ")];
  clauses.push("FROM", printSource(from));
  if (where) clauses.push("WHERE", printCondition(where));
  if (groupBy.length > 0) clauses.push("GROUP BY", groupBy.map(printExpression).join(", "));
  if (having) clauses.push("HAVING", printCondition(having));
  return clauses;
}

function setClauses({ kind, all, left, right }: SetOperation): string[] {
  return [
    bracket(printQuery(left), hasPaging(left)),
    kind.toUpperCase() + (all ? " ALL" : ""),
    bracket(printQuery(right), hasPaging(right) || right.kind !== "select"),
  ];
}

function pagingClauses({ orderBy, limit, offset }: Paging): string[] {
  const clauses: string[] = [];
  if (orderBy.length > 0) clauses.push("ORDER BY", orderBy.map(printOrdering).join(", "));
  if (limit !== undefined) clauses.push("LIMIT", printCount(limit));
  if (offset !== undefined) clauses.push("OFFSET", printCount(offset));
  return clauses;
}

function printCount(count: number | Variable): string {
  return typeof count === "number" ? String(count) : printExpression(count);
}

function printColumn(column: Column): string {
  if (column.kind === "column") return withAlias(printExpression(column.expression), column.alias);
  return column.selector === undefined ? "*" : `${printName(column.selector)}.*`;
}

function printSource(source: Source): string {
  if (source.kind === "selector") return withAlias(printName(source.name), source.alias);

  const type = source.type === "inner" || source.type === "cross" ? source.type : `${source.type} outer`;
  const link = source.on ? ` ON ${printCondition(source.on)}` : "";
  return `${printSource(source.left)} ${type.toUpperCase()} JOIN ${printSource(source.right)}${link}`;
}

function withAlias(text: string, alias: string | undefined): string {
  return alias === undefined ? text : `${text} AS ${printName(alias)}`;
}

export function printName(name: string): string {
  if (/^[A-Za-z_]\w*$/.test(name) && !KEYWORDS.has(name.toUpperCase())) return name;
  return readBracketed(`[${name}]`, 0)?.text === name ? `[${name}]` : quoteWith('"', name);
}

export function printExpression(expression: Expression): string {
  switch (expression.kind) {
    case "property":
      return printNames(expression.names);
    case "literal":
      return printValue(expression.value);
    case "variable":
      return `$${printName(expression.name)}`;
    case "subquery":
      return `(${printQuery(expression.query)})`;
    case "node":
      return printCall(expression.function, optionalName(expression.selector));
    case "reference":
      return printCall("reference", [printNames(expression.names)]);
    case "call":
      return printCall(expression.function, [printExpression(expression.operand)]);
    case "cast":
      return `CAST(${printExpression(expression.operand)} AS ${expression.type.toUpperCase()})`;
    case "aggregate": {
      const operand = expression.operand ? printExpression(expression.operand) : "*";
      return printCall(expression.function, [expression.distinct ? `DISTINCT ${operand}` : operand]);
    }
    case "arithmetic": {
      const { left, operator, right } = expression;
      const first = bracket(printExpression(left), binding(left) < binding(expression));
      return `${first} ${operator} ${bracket(printExpression(right), binding(right) <= binding(expression))}`;
    }
  }
}

export function printCondition(condition: Condition): string {
  switch (condition.kind) {
    case "and":
    case "or":
      return condition.conditions
        .map((part) => bracket(printCondition(part), binding(part) <= binding(condition)))
        .join(` ${condition.kind.toUpperCase()} `);
    case "not": {
      const inner = condition.condition;
      if (inner.kind === "isNull") return `${printExpression(inner.operand)} IS NOT NULL`;
      return `NOT ${bracket(printCondition(inner), binding(inner) < binding(condition))}`;
    }
    case "compare":
      return `${printExpression(condition.left)} ${condition.operator} ${printExpression(condition.right)}`;
    case "like":
      return `${printExpression(condition.operand)} LIKE ${printExpression(condition.pattern)}`;
    case "in":
      return `${printExpression(condition.operand)} IN (${condition.values.map(printExpression).join(", ")})`;
    case "between": {
      const lower = printBound(condition.lower, condition.excludesLower);
      const upper = printBound(condition.upper, condition.excludesUpper);
      return `${printExpression(condition.operand)} BETWEEN ${lower} AND ${upper}`;
    }
    case "isNull":
      return `${printExpression(condition.operand)} IS NULL`;
    case "contains": {
      const scope = [...condition.names.map(printName), ...(condition.wholeNode ? ["*"] : [])];
      return printCall("contains", [scope.join("."), printExpression(condition.search)]);
    }
    case "related": {
      const { relation, selector, target, relativePath } = condition;
      const path = relativePath === undefined ? [] : [printValue(relativePath)];
      return printCall(`is${relation}`, [...optionalName(selector), printExpression(target), ...path]);
    }
  }
}

/** Bound variables bring any value into a plan, so this goes beyond what the parser reads. */
function printValue(value: Value): string {
  const plain = typeof value === "string" ? quoteWith("'", value) : literalText(value);
  if (plain !== undefined) return plain;

  const { type } = typed(value);
  const text = textOf(value);
  if (text === undefined) return `<${type}>`;
  return type === "tagged" ? printValue(text) : `CAST(${printValue(text)} AS ${type.toUpperCase()})`;
}

function printNames(names: readonly string[]): string {
  return names.map(printName).join(".");
}

function optionalName(name: string | undefined): string[] {
  return name === undefined ? [] : [printName(name)];
}

function printCall(name: string, parts: readonly string[]): string {
  return `${name.toUpperCase()}(${parts.join(", ")})`;
}

function printBound(bound: Expression, isExclusive: boolean): string {
  return printExpression(bound) + (isExclusive ? " EXCLUSIVE" : "");
}

function bracket(text: string, isNeeded: boolean): string {
  return isNeeded ? `(${text})` : text;
}

/** How tightly a term holds its parts together. */
function binding(term: Term): number {
  if (term.kind === "or") return 1;
  if (term.kind === "and") return 2;
  if (term.kind !== "arithmetic") return 5;
  return term.operator === "+" || term.operator === "-" ? 3 : 4;
}
