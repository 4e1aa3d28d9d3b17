import type { SearchOrder } from "../../../../connectors/sdk/search.js";
import type { Term } from "../../../../model/query/model.js";
import {
  mapScans,
  type ProjectStep,
  type RowPlan,
  type SelectItem,
  type SortStep,
  termsRead,
  type TuplePlan,
} from "../plan/plan.js";
import { optimiseJoins } from "./joins.js";
import { pushFilters } from "./push-filters.js";
import { fieldOf } from "./source-filter.js";

/** Past this, the source streams and is stopped when enough rows have come. */
const MAX_PUSHED_LIMIT = 100_000;

/** Moves work towards the sources, without changing the rows. `wanted` is how many rows will be read at most. */
export function optimise(plan: RowPlan, wanted?: number): RowPlan {
  switch (plan.kind) {
    case "limit": {
      const count = plan.offset + Math.min(plan.count, wanted ?? Infinity);
      return { ...plan, input: optimise(plan.input, count === Infinity ? undefined : count) };
    }
    case "sort": {
      const { input } = plan;
      const order = orderOf(plan);
      const below =
        order && input.kind === "project" ? optimiseSelect(input, wanted, order) : optimise(input);
      return { ...plan, input: below, top: wanted };
    }
    case "distinct":
      return { ...plan, input: optimise(plan.input) };
    case "project":
      return optimiseSelect(plan, wanted);
    default: {
      const each = plan.kind === "union" && plan.all ? wanted : undefined;
      return { ...plan, left: optimise(plan.left, each), right: optimise(plan.right, each) };
    }
  }
}

/** Only a lone scan is told the order and the limit. */
function optimiseSelect(project: ProjectStep, wanted?: number, order?: SearchOrder[]): ProjectStep {
  const input = pushColumns(optimiseJoins(pushFilters(project.input)), project.cells);
  if (input.kind !== "scan") return { ...project, input };

  const limit = wanted !== undefined && wanted > 0 && wanted <= MAX_PUSHED_LIMIT ? wanted : undefined;
  return { ...project, input: { ...input, pushed: { ...input.pushed, order, limit } } };
}

function orderOf({ keys }: SortStep): SearchOrder[] | undefined {
  const order = keys.map(({ expression, descending, nullsFirst }) => {
    const field = fieldOf(expression);
    return field && { field, descending, nullsFirst };
  });
  return order.every((key) => key !== undefined) ? order : undefined;
}

/** Asks each source for just the properties that the query reads. */
function pushColumns(plan: TuplePlan, cells: readonly SelectItem[]): TuplePlan {
  const reads = termsRead(plan, cells).flatMap(namesRead);
  for (const cell of cells) if (cell.kind === "all") reads.push([cell.selector]);

  return mapScans(plan, (scan) => {
    const properties = reads.filter(([selector]) => selector === scan.selector).map(([, name]) => name);
    const columns = properties.every((name) => name !== undefined) ? [...new Set(properties)] : undefined;
    return { ...scan, pushed: { columns } };
  });
}

/** A selector with no name after it stands for all its properties. */
function namesRead(term: Term): (readonly string[])[] {
  if (term.kind === "property") return term.names.length > 1 ? [term.names] : [];
  return term.kind === "reference" || term.kind === "contains" ? [term.names] : [];
}
