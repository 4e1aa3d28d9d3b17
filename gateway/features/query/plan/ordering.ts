import { GraftwayError } from "../../../../model/error.js";
import type { Expression, Ordering } from "../../../../model/query/model.js";
import { printExpression } from "../../../../model/query/print.js";
import { loneName } from "../../../../model/query/terms.js";
import type { ConditionBinder } from "../bind/condition-binder.js";
import type { BindContext } from "../bind/expression-binder.js";
import { NameResolver } from "../bind/names.js";
import { isNodeFunction } from "../evaluate/paths.js";
import { type BoundColumn, columnNumbered } from "./columns.js";
import { type ProjectStep, type RowPlan, type SelectItem, selectorOf, type SortKey } from "./plan.js";

/** Adds a cell for a key that is not a column. */
export async function sortKey(
  ordering: Ordering,
  columns: readonly BoundColumn[],
  cells: SelectItem[],
  binder: ConditionBinder,
): Promise<SortKey> {
  const name = loneName(ordering.expression);
  const column = columnNumbered(columns, ordering.expression) ?? columns.find((it) => it.name === name);
  const expression =
    column && column.cell.kind !== "all"
      ? column.cell
      : await binder.expression(ordering.expression, { name: "ORDER BY", isLate: true });

  const found = indexOfCell(cells, expression);
  const cell = found === -1 ? cells.push(expression) - 1 : found;
  return { cell, inside: [], expression, ...directionOf(ordering) };
}

export function sorted(input: RowPlan, keys: readonly SortKey[]): RowPlan {
  return keys.length === 0 ? input : { kind: "sort", input, keys };
}

export function sortedDistinct(project: ProjectStep, keys: readonly SortKey[]): RowPlan {
  // Equal rows may differ in a key that is not a column. Sorting first gives each the place of its earliest.
  const hasHiddenKeys = project.cells.length > project.columns.length;
  return hasHiddenKeys
    ? { kind: "distinct", input: sorted(project, keys) }
    : sorted({ kind: "distinct", input: project }, keys);
}

/** After a set operation there are no nodes left, only columns. A key may name a column as either side does. */
export function resultKey(ordering: Ordering, sides: readonly ProjectStep[], context: BindContext): SortKey {
  for (const side of sides) {
    const key = keyAmongColumns(ordering.expression, side, context);
    if (key) return { ...key, ...directionOf(ordering) };
  }
  throw new GraftwayError(
    "invalid",
    `After a set operation, ORDER BY takes a column of the result, which ${printExpression(ordering.expression)} is not.`,
  );
}

function keyAmongColumns(
  written: Expression,
  { columns, cells, frame }: ProjectStep,
  { namespaces }: BindContext,
): Pick<SortKey, "cell" | "inside" | "expression"> | undefined {
  const names = written.kind === "property" ? written.names : [];
  const text = written.kind === "property" ? names.join(".") : printExpression(written);
  const fields = names.length > 1 && frame.selectors.includes(names[0] ?? "") ? names.slice(1) : names;
  const named = (wanted: string) => columns.find(({ name, isWildcard }) => !isWildcard && name === wanted);

  const column = columnNumbered(columns, written) ?? named(text) ?? named(fields.join("."));
  const index = column ? columns.indexOf(column) : -1;
  const cell = cells[index];
  if (cell && cell.kind !== "all") return { cell: index, inside: [], expression: cell };

  if (fields === names && names.length > 0 && frame.selectors.length > 1) return undefined;
  const expression =
    names.length > 0 ? new NameResolver(frame.selectors, [], namespaces).resolve(names) : written;
  const selector = selectorOf(expression) ?? frame.selectors[0];
  const same = indexOfCell(cells, expression.kind === "node" ? { ...expression, selector } : expression);
  if (same !== -1 && same < columns.length) return { cell: same, inside: [], expression };

  const inProperty = expression.kind === "property" ? expression.names.slice(1) : [];
  const inside = isNodeFunction(expression, "path") ? ["jcr:path"] : inProperty;
  const wildcard = cells.findIndex((other) => other.kind === "all" && other.selector === selector);
  if (wildcard === -1 || inside.length === 0) return undefined;
  return { cell: wildcard, inside, expression };
}

function indexOfCell(cells: readonly SelectItem[], expression: Expression): number {
  const text = printExpression(expression);
  return cells.findIndex((cell) => cell.kind !== "all" && printExpression(cell) === text);
}

function directionOf({ descending, nulls }: Ordering): Pick<SortKey, "descending" | "nullsFirst"> {
  return { descending, nullsFirst: nulls === undefined ? descending : nulls === "first" };
}
