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
  Variable,
} from "../../../../model/query/model.js";
import { printExpression } from "../../../../model/query/print.js";
import { aliasOf, conjunctsOf, selectorsOf, termsIn } from "../../../../model/query/terms.js";
import { ConditionBinder, WHERE } from "../bind/condition-binder.js";
import { type BindContext, type Clause, constant, variableValue } from "../bind/expression-binder.js";
import { NameResolver } from "../bind/names.js";
import { isNodeFunction } from "../evaluate/paths.js";
import { bindColumns, type BoundColumn, columnNumbered } from "./columns.js";
import { planGroup } from "./grouping.js";
import { resultKey, sorted, sortedDistinct, sortKey } from "./ordering.js";
import {
  filtered,
  mapScans,
  projectOf,
  type ProjectStep,
  type RowPlan,
  scansOf,
  type ScanStep,
  type SelectItem,
  selectorOf,
  selectorsIn,
  type SortKey,
  termsRead,
  type TuplePlan,
} from "./plan.js";

/** ModeShape's other name for `nt:base`. */
const ALL_NODES = "__ALLNODES__";

const ON: Clause = { name: "ON", isLate: false };
const GROUP_BY: Clause = { name: "GROUP BY", isLate: false };
const HAVING: Clause = { name: "HAVING", isLate: true };

/** The plan that does what the query says, step by step: limit, sort, distinct, project, group, filters, joins, scans. */
export async function canonicalPlan(query: Query, context: BindContext): Promise<RowPlan> {
  const input = query.kind === "select" ? await planSelect(query, context) : await planSet(query, context);
  if (query.limit === undefined && query.offset === undefined) return input;

  const offset = countOf(query.offset, context) ?? 0;
  return { kind: "limit", input, offset, count: countOf(query.limit, context) ?? Infinity };
}

/** The plan for a subquery's different values, or for its first. */
export async function subqueryPlan(query: Query, context: BindContext, firstOnly: boolean): Promise<RowPlan> {
  const input = await canonicalPlan(query, context);
  const { columns } = projectOf(input);
  if (columns.length !== 1 || columns[0]?.isWildcard) {
    throw new GraftwayError("invalid", "A subquery must select exactly one column, and not *.");
  }
  return firstOnly ? { kind: "limit", input, offset: 0, count: 1 } : { kind: "distinct", input };
}

async function planSelect(select: Select, context: BindContext): Promise<RowPlan> {
  const { outer, namespaces } = context;
  const selectors = selectorsOf(select.from).map(aliasOf);
  const types = selectorsOf(select.from).map(({ name }) => name);
  const binder = new ConditionBinder(new NameResolver(selectors, outer, namespaces, types), context);
  const joined = await planSource(select.from, binder);
  const columns = await bindColumns(select.columns, binder);

  const where = conjunctsOf(select.where && (await binder.condition(select.where, WHERE)));
  const having = conjunctsOf(select.having && (await binder.condition(select.having, HAVING)));
  const groupKeys = await bindGroupKeys(select.groupBy, columns, binder);
  const cells = columns.map(({ cell }) => cell);
  const keys: SortKey[] = [];
  for (const ordering of select.orderBy) keys.push(await sortKey(ordering, columns, cells, binder));

  const input = withChildCounts(planGroup(filtered(joined, where), groupKeys, having, cells), cells);
  const searches = [...joinConditions(joined), ...where].flatMap(searchesIn);
  const frame = { selectors, searches, namespaces };
  const named = columns.map(({ name, isWildcard }) => ({ name, isWildcard }));
  const project: ProjectStep = { kind: "project", input, frame, columns: named, cells };
  return select.distinct ? sortedDistinct(project, keys) : sorted(project, keys);
}

async function planSource(source: Source, binder: ConditionBinder): Promise<TuplePlan> {
  if (source.kind === "selector") return planScan(source, binder.context);

  const [left, right] = [await planSource(source.left, binder), planScan(source.right, binder.context)];
  const on = conjunctsOf(source.on && (await binder.condition(source.on, ON)));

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
    const cell = columnNumbered(columns, expression)?.cell;
    const key = cell && cell.kind !== "all" ? cell : await binder.expression(expression, GROUP_BY);
    if (termsIn(key).some((term) => term.kind === "aggregate")) {
      throw new GraftwayError("invalid", `${printExpression(key)} cannot stand in GROUP BY.`);
    }
    keys.push(key);
  }
  return keys;
}

async function planSet(query: SetOperation, context: BindContext): Promise<RowPlan> {
  const left = await canonicalPlan(query.left, context);
  const right = await canonicalPlan(query.right, context);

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
  return sorted(input, keys);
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

function withChildCounts(plan: TuplePlan, cells: readonly SelectItem[]): TuplePlan {
  const counted = termsRead(plan, cells).filter((term) => isNodeFunction(term, "childCount"));
  const selectors = new Set(counted.map(selectorOf));
  return mapScans(plan, (scan) => ({ ...scan, countsChildren: selectors.has(scan.selector) }));
}

/** A negated search says nothing about how well a node matches. */
function searchesIn(condition: Condition): Contains[] {
  if (condition.kind === "contains") return [condition];
  return condition.kind === "and" || condition.kind === "or" ? condition.conditions.flatMap(searchesIn) : [];
}
