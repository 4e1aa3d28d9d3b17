import { GraftwayError } from "../../../../model/error.js";
import { contractNames } from "../../../../model/name.js";
import { Path } from "../../../../model/path.js";
import { related } from "../../../../model/query/factory.js";
import type {
  Condition,
  Contains,
  Expression,
  Query,
  Select,
  Selector,
  SetOperation,
  Source,
  Term,
  Variable,
} from "../../../../model/query/model.js";
import { printExpression } from "../../../../model/query/print.js";
import { aliasOf, conjunctsOf, selectorsOf, termsIn } from "../../../../model/query/terms.js";
import { ConditionBinder, WHERE } from "../bind/condition-binder.js";
import { type BindContext, variableValue } from "../bind/context.js";
import { constant } from "../bind/expression-binder.js";
import { NameResolver } from "../bind/names.js";
import { bindColumns, type BoundColumn, positionIn } from "./columns.js";
import { planGroup } from "./grouping.js";
import { resultKey, sortAndDistinct, sortKey } from "./ordering.js";
import {
  mapScans,
  projectOf,
  type RowPlan,
  scansOf,
  type ScanStep,
  type SortKey,
  type TuplePlan,
} from "./plan.js";
import { selectorOf, selectorsIn } from "./selectors.js";

/** ModeShape's other name for `nt:base`. */
const ALL_NODES = "__ALLNODES__";

/** The plan that does what the query says, step by step: limit, sort, distinct, project, group, filters, joins, scans. */
export async function canonicalPlan(
  query: Query,
  context: BindContext,
  outer: readonly string[] = [],
): Promise<RowPlan> {
  const input =
    query.kind === "select" ? await planSelect(query, context, outer) : await planSet(query, context, outer);
  if (query.limit === undefined && query.offset === undefined) return input;

  return {
    kind: "limit",
    input,
    offset: countOf(query.offset, context) ?? 0,
    count: countOf(query.limit, context) ?? Infinity,
  };
}

async function planSelect(select: Select, context: BindContext, outer: readonly string[]): Promise<RowPlan> {
  const selectors = selectorsOf(select.from).map(aliasOf);
  const types = selectorsOf(select.from).map(({ name }) => name);
  const binder = new ConditionBinder(new NameResolver(selectors, outer, context.namespaces, types), context);
  const joined = await planSource(select.from, binder);
  const columns = await bindColumns(select.columns, binder);

  const where = conjunctsOf(select.where && (await binder.condition(select.where, WHERE)));
  const having = conjunctsOf(
    select.having && (await binder.condition(select.having, { name: "HAVING", isLate: true })),
  );
  const groupKeys = await bindGroupKeys(select.groupBy, columns, binder);
  const cells = columns.map(({ cell }) => cell);
  const keys: SortKey[] = [];
  for (const ordering of select.orderBy) keys.push(await sortKey(ordering, columns, cells, binder));

  const conditions = [...joinConditions(joined), ...where];
  const terms = [...conditions, ...having, ...groupKeys, ...cells.filter((cell) => cell.kind !== "all")];
  const filtered = where.reduce<TuplePlan>(
    (input, condition) => ({ kind: "filter", input, condition }),
    withChildCounts(joined, terms),
  );
  const input = planGroup(filtered, groupKeys, having, cells);

  const frame = { selectors, searches: conditions.flatMap(searchesIn), namespaces: context.namespaces };
  const named = columns.map(({ name, isWildcard }) => ({ name, isWildcard }));
  return sortAndDistinct({ kind: "project", input, frame, columns: named, cells }, keys, select.distinct);
}

async function planSource(source: Source, binder: ConditionBinder): Promise<TuplePlan> {
  if (source.kind === "selector") return planScan(source, binder.context);

  const [left, right] = [await planSource(source.left, binder), planScan(source.right, binder.context)];
  const on = conjunctsOf(source.on && (await binder.condition(source.on, { name: "ON", isLate: false })));

  const joined = [...scansOf(left), right].map(({ selector }) => selector);
  const early = on.flatMap(selectorsIn).find((selector) => !joined.includes(selector));
  if (early !== undefined)
    throw new GraftwayError("invalid", `An ON condition uses ${early} before it is joined.`);

  return { kind: "join", type: source.type === "cross" ? "inner" : source.type, left, right, on, keys: [] };
}

function planScan(source: Selector, { namespaces, subtypesOf }: BindContext): ScanStep {
  const scan = { kind: "scan", selector: aliasOf(source), conditions: [], countsChildren: false } as const;
  if (source.name === ALL_NODES) return scan;
  if (!source.name.startsWith("/"))
    return { ...scan, types: subtypesOf(contractNames(source.name, namespaces)) };

  const parent = Path.parse(source.name, namespaces).canonicalize();
  return { ...scan, parent, conditions: [related("childNode", scan.selector, constant(parent.toString()))] };
}

async function bindGroupKeys(
  written: readonly Expression[],
  columns: readonly BoundColumn[],
  binder: ConditionBinder,
): Promise<Expression[]> {
  const keys: Expression[] = [];
  for (const expression of written) {
    const position = positionIn(columns, expression);
    const cell = position === undefined ? undefined : columns[position]?.cell;
    const key =
      cell && cell.kind !== "all"
        ? cell
        : await binder.expression(expression, { name: "GROUP BY", isLate: false });
    if (termsIn(key).some((term) => term.kind === "aggregate")) {
      throw new GraftwayError("invalid", `${printExpression(key)} cannot stand in GROUP BY.`);
    }
    keys.push(key);
  }
  return keys;
}

async function planSet(
  query: SetOperation,
  context: BindContext,
  outer: readonly string[],
): Promise<RowPlan> {
  const left = await canonicalPlan(query.left, context, outer);
  const right = await canonicalPlan(query.right, context, outer);

  const shapeOf = (plan: RowPlan): string =>
    projectOf(plan)
      .columns.map(({ isWildcard }) => (isWildcard ? "*" : "value"))
      .join(", ");
  if (shapeOf(left) !== shapeOf(right)) {
    const shapes = `(${shapeOf(left)}) and (${shapeOf(right)})`;
    throw new GraftwayError(
      "invalid",
      `Both sides of ${query.kind.toUpperCase()} need the same columns, not ${shapes}.`,
    );
  }

  const input: RowPlan = { kind: query.kind, all: query.all, left, right };
  const sides = [projectOf(left), projectOf(right)];
  const keys = query.orderBy.map((ordering) => resultKey(ordering, sides, context));
  return keys.length === 0 ? input : { kind: "sort", input, keys };
}

function countOf(count: number | Variable | undefined, context: BindContext): number | undefined {
  if (typeof count !== "object") return count;

  const value = variableValue(context, count.name);
  if (typeof value === "number" && Number.isSafeInteger(value) && value >= 0) return value;
  throw new GraftwayError(
    "invalid",
    `As a limit or offset, ${printExpression(count)} must be a whole number from 0.`,
  );
}

function joinConditions(plan: TuplePlan): Condition[] {
  return plan.kind === "join" ? [...joinConditions(plan.left), ...plan.on] : [];
}

function withChildCounts(plan: TuplePlan, terms: readonly Term[]): TuplePlan {
  const counted = terms
    .flatMap(termsIn)
    .filter((term) => term.kind === "node" && term.function === "childCount");
  const selectors = new Set(counted.map(selectorOf));
  return mapScans(plan, (scan) => ({ ...scan, countsChildren: selectors.has(scan.selector) }));
}

/** A negated search says nothing about how well a node matches. */
function searchesIn(condition: Condition): Contains[] {
  if (condition.kind === "contains") return [condition];
  return condition.kind === "and" || condition.kind === "or" ? condition.conditions.flatMap(searchesIn) : [];
}
