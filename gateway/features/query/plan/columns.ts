import { GraftwayError, quote } from "../../../../model/error.js";
import type { Column, Expression } from "../../../../model/query/model.js";
import { printExpression } from "../../../../model/query/print.js";
import type { ResultColumn } from "../../../../model/query/result.js";
import type { Alias, ExpressionBinder } from "../bind/expression-binder.js";
import type { SelectItem } from "./plan.js";

const MAX_COLUMNS = 1000;

export interface BoundColumn extends ResultColumn {
  readonly cell: SelectItem;
}

/** Binds and names the columns, and tells the binder of their aliases. */
export async function bindColumns(
  columns: readonly Column[],
  binder: ExpressionBinder,
): Promise<BoundColumn[]> {
  if (columns.length > MAX_COLUMNS)
    throw new GraftwayError("exhausted", `A query may select ${MAX_COLUMNS} columns.`);

  const { selectors } = binder.names;
  const names = namesOf(columns, selectors);
  const bound: BoundColumn[] = [];
  const aliases = new Map<string, Alias>();

  for (const [i, column] of columns.entries()) {
    if (column.kind === "all") {
      const wanted =
        column.selector === undefined ? selectors : [binder.names.selector(column.selector, "*")];
      for (const selector of wanted) {
        const name = selectors.length > 1 ? `${selector}.` : "";
        bound.push({ name, isWildcard: true, cell: { kind: "all", selector } });
      }
      continue;
    }

    const cell = await binder.expression(column.expression, { name: "SELECT", isLate: true });
    bound.push({ name: names[i] ?? "", isWildcard: false, cell });
    if (column.alias !== undefined) aliases.set(column.alias, { written: column.expression, bound: cell });
  }

  // The aliases take effect after all columns are bound, so that one column's alias never changes what another column means.
  for (const [name, alias] of aliases) binder.aliases.set(name, alias);
  return bound;
}

/** `o.total` is called `total`, unless another column would be too. A function goes by its text. */
function namesOf(columns: readonly Column[], selectors: readonly string[]): string[] {
  const taken = new Set<string>();
  for (const column of columns) {
    if (column.kind === "all" || column.alias === undefined) continue;
    if (taken.has(column.alias))
      throw new GraftwayError("invalid", `Two columns are called ${quote(column.alias)}.`);
    taken.add(column.alias);
  }

  const short = columns.map((column) =>
    column.kind === "all" ? "" : (column.alias ?? shortName(column.expression, selectors)),
  );
  const uses = new Map<string, number>();
  for (const name of short) uses.set(name, (uses.get(name) ?? 0) + 1);

  return columns.map((column, i) => {
    const name = short[i] ?? "";
    if (column.kind === "all" || column.alias !== undefined) return name;

    const { expression } = column;
    const preferred =
      uses.get(name) !== 1 && expression.kind === "property" ? expression.names.join(".") : name;
    const unique = taken.has(preferred) ? `${preferred}_${i + 1}` : preferred;
    taken.add(unique);
    return unique;
  });
}

function shortName(expression: Expression, selectors: readonly string[]): string {
  if (expression.kind !== "property") return printExpression(expression);

  const [first = "", ...rest] = expression.names;
  return (rest.length > 0 && selectors.includes(first) ? rest : expression.names).join(".");
}

/** The column that `ORDER BY 2` or `GROUP BY 2` means, if the expression is such a number. */
export function columnNumbered<T extends ResultColumn>(
  columns: readonly T[],
  expression: Expression,
): T | undefined {
  if (expression.kind !== "literal" || typeof expression.value !== "number") return undefined;

  const column = columns[expression.value - 1];
  if (column?.isWildcard === false) return column;
  throw new GraftwayError("invalid", `There is no column number ${expression.value} to order or group by.`);
}
