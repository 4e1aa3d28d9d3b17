import { GraftwayError } from "../../../../model/error.js";
import type { Ordering } from "../../../../model/query/model.js";
import { printExpression } from "../../../../model/query/print.js";
import { loneName } from "../../../../model/query/terms.js";
import type { ConditionBinder } from "../bind/condition-binder.js";
import type { BindContext } from "../bind/context.js";
import { Names } from "../bind/names.js";
import { isNodeFunction } from "../evaluate/places.js";
import { type BoundColumn, positionIn } from "./columns.js";
import type { Cell, Plan, Project, SortKey } from "./plan.js";
import { selectorOf } from "./uses.js";

/** Adds a cell for a key that is not a column. */
export async function sortKey(
  ordering: Ordering,
  columns: readonly BoundColumn[],
  cells: Cell[],
  binder: ConditionBinder,
): Promise<SortKey> {
  const name = loneName(ordering.expression);
  const position = positionIn(columns, ordering.expression);
  const named = position === undefined ? columns.find((column) => column.name === name) : columns[position];
  const expression =
    named && named.cell.kind !== "all"
      ? named.cell
      : await binder.expression(ordering.expression, { name: "ORDER BY", isLate: true });

  const text = printExpression(expression);
  const found = cells.findIndex((cell) => cell.kind !== "all" && printExpression(cell) === text);
  return {
    cell: found === -1 ? cells.push(expression) - 1 : found,
    inside: [],
    expression,
    ...directionOf(ordering),
  };
}

export function sortAndDistinct(project: Project, keys: readonly SortKey[], isDistinct: boolean): Plan {
  const sorted = (input: Plan): Plan => (keys.length === 0 ? input : { kind: "sort", input, keys });
  if (!isDistinct) return sorted(project);

  // Equal rows may differ in a key that is not a column. Sorting first gives each the place of its earliest.
  const hasHiddenKeys = project.cells.length > project.columns.length;
  return hasHiddenKeys
    ? { kind: "distinct", input: sorted(project) }
    : sorted({ kind: "distinct", input: project });
}

/** After a set operation there are no nodes left, only columns. A key may be in the words of either side. */
export function resultKey(ordering: Ordering, sides: readonly Project[], context: BindContext): SortKey {
  for (const side of sides) {
    const key = keyAmongColumns(ordering, side, context);
    if (key) return key;
  }
  throw new GraftwayError(
    "invalid",
    `After a set operation, ORDER BY takes a column of the result, which ${printExpression(ordering.expression)} is not.`,
  );
}

function keyAmongColumns(
  ordering: Ordering,
  { columns, cells, frame }: Project,
  { namespaces }: BindContext,
): SortKey | undefined {
  const written = ordering.expression;
  const names = written.kind === "property" ? written.names : [];
  const text = written.kind === "property" ? names.join(".") : printExpression(written);
  const fields = names.length > 1 && frame.selectors.includes(names[0] ?? "") ? names.slice(1) : names;
  const byName = (wanted: string): number =>
    columns.findIndex(({ name, isWildcard }) => !isWildcard && name === wanted);

  const index =
    positionIn(columns, written) ?? [byName(text), byName(fields.join("."))].find((i) => i !== -1) ?? -1;
  const cell = cells[index];
  if (cell && cell.kind !== "all")
    return { cell: index, inside: [], expression: cell, ...directionOf(ordering) };

  if (fields === names && names.length > 0 && frame.selectors.length > 1) return undefined;
  const expression = names.length > 0 ? new Names(frame.selectors, [], namespaces).resolve(names) : written;
  const selector = selectorOf(expression) ?? frame.selectors[0];
  const bound = printExpression(expression.kind === "node" ? { ...expression, selector } : expression);
  const same = cells.findIndex((other) => other.kind !== "all" && printExpression(other) === bound);
  if (same !== -1 && same < columns.length)
    return { cell: same, inside: [], expression, ...directionOf(ordering) };

  const inside = isNodeFunction(expression, "path")
    ? ["jcr:path"]
    : expression.kind === "property"
      ? expression.names.slice(1)
      : [];
  const wildcard = cells.findIndex((other) => other.kind === "all" && other.selector === selector);
  if (wildcard === -1 || inside.length === 0) return undefined;
  return { cell: wildcard, inside, expression, ...directionOf(ordering) };
}

function directionOf({ descending, nulls }: Ordering): Pick<SortKey, "descending" | "nullsFirst"> {
  return { descending, nullsFirst: nulls === undefined ? descending : nulls === "first" };
}
