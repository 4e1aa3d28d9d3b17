import type { Field, Filter } from "../../../../connectors/sdk/search.js";
import { textOf } from "../../../../model/convert.js";
import type { Between, Comparison, Condition, Expression } from "../../../../model/query/model.js";
import type { Value } from "../../../../model/value.js";
import { comparisonsOf } from "../evaluate/condition.js";
import { MIXIN_TYPES, NAME_COLUMN, PRIMARY_TYPE, textIn } from "../evaluate/expression.js";
import { hasIndexPattern, indexedName, isNodeFunction } from "../evaluate/paths.js";

/** A condition in a source's terms. The filter is true wherever the condition is. */
interface Translation {
  readonly filter: Filter;
  /** It also has the same truth value everywhere else, so it can be negated. */
  readonly exact: boolean;
}

export function translate(condition: Condition): Translation | undefined {
  switch (condition.kind) {
    case "and":
      return allOf(condition.conditions.map(translate));
    case "or": {
      const parts = condition.conditions.map(translate);
      if (!parts.every((part) => part !== undefined)) return undefined;
      const filters = parts.map(({ filter }) => filter);
      return { filter: { kind: "or", filters }, exact: parts.every(({ exact }) => exact) };
    }
    case "not": {
      const inner = translate(condition.condition);
      if (!inner?.exact) return undefined;
      const { filter } = inner;
      return exactly(filter.kind === "not" ? filter.filter : { kind: "not", filter });
    }
    case "compare":
      return comparison(condition);
    case "between":
      return range(condition);
    case "in":
      return membership(condition.operand, condition.values);
    case "like":
      return like(condition.operand, condition.pattern);
    case "isNull": {
      const field = fieldOf(condition.operand);
      return field && exactly({ kind: "not", filter: { kind: "exists", field } });
    }
    case "contains": {
      if (condition.names[1] === NAME_COLUMN) return undefined;
      const field = fieldOf({ kind: "property", names: condition.names });
      const expression = textIn(condition.search);
      if (expression === undefined || (!condition.wholeNode && !field)) return undefined;
      return exactly({ kind: "text", expression, ...(field && { field }) });
    }
    case "related":
      return undefined;
  }
}

/** The parts that have a translation. Leaving one out gives a superset. */
export function allOf(parts: readonly (Translation | undefined)[]): Translation | undefined {
  const filters = parts.flatMap((part) => (part ? [part.filter] : []));
  const [first] = filters;
  if (!first) return undefined;
  return {
    filter: filters.length === 1 ? first : { kind: "and", filters },
    exact: parts.every((part) => part?.exact),
  };
}

export function fieldOf(expression: Expression): Field | undefined {
  if (isNodeFunction(expression, "name")) return { kind: "name" };
  if (expression.kind !== "property" || expression.names.length < 2 || namesType(expression))
    return undefined;
  return { kind: "property", names: expression.names.slice(1) };
}

/** The values, if all are literals. */
export function literalsIn(expressions: readonly Expression[]): Value[] | undefined {
  const areLiterals = expressions.every((expression) => expression.kind === "literal");
  return areLiterals ? expressions.map(({ value }) => value) : undefined;
}

function comparison({ left, operator, right }: Comparison): Translation | undefined {
  if (right.kind !== "literal") return undefined;
  if (operator === "=" && namesType(left)) return membership(left, [right]);

  const field = fieldOf(left);
  if (!field || (field.kind === "name" && indexedName(right.value))) return undefined;
  return exactly({ kind: "compare", field, operator, value: right.value });
}

/** In a list, two different elements may meet the two bounds. */
function range(between: Between): Translation | undefined {
  const both = allOf(comparisonsOf(between).map(comparison));
  return both && { ...both, exact: both.exact && isNodeFunction(between.operand, "name") };
}

function membership(operand: Expression, items: readonly Expression[]): Translation | undefined {
  const values = literalsIn(items);
  if (!values) return undefined;
  if (namesType(operand))
    return { filter: { kind: "type", types: values.flatMap((value) => textOf(value) ?? []) }, exact: false };

  const field = fieldOf(operand);
  return field && exactly({ kind: "in", field, values });
}

function like(operand: Expression, other: Expression): Translation | undefined {
  const [field, pattern] = [fieldOf(operand), textIn(other)];
  if (!field || pattern === undefined || (field.kind === "name" && hasIndexPattern(pattern)))
    return undefined;
  return exactly({ kind: "like", field, pattern });
}

function namesType(expression: Expression): boolean {
  if (expression.kind !== "property" || expression.names.length !== 2) return false;
  return expression.names[1] === PRIMARY_TYPE || expression.names[1] === MIXIN_TYPES;
}

function exactly(filter: Filter): Translation {
  return { filter, exact: true };
}
