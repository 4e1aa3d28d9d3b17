import type { SearchOrder } from "../../../../connectors/sdk/search.js";
import type { Pushdown, RowPlan, SortStep } from "../plan/plan.js";
import { fieldOf } from "./source-filter.js";

/** Past this, the source streams and is stopped when enough rows have come. */
const MAX_PUSHED_LIMIT = 100_000;

/** Tells a sort how many rows are wanted, and a lone scan the order and the limit. */
export function pushOrderAndLimit(plan: RowPlan, wanted?: number): RowPlan {
  switch (plan.kind) {
    case "limit": {
      const count = plan.offset + Math.min(plan.count, wanted ?? Infinity);
      return { ...plan, input: pushOrderAndLimit(plan.input, count === Infinity ? undefined : count) };
    }
    case "sort": {
      const order = orderOf(plan);
      const input =
        order && plan.input.kind === "project"
          ? toScan(plan.input, order, wanted)
          : pushOrderAndLimit(plan.input);
      return { ...plan, input, top: wanted };
    }
    case "distinct":
      return { ...plan, input: pushOrderAndLimit(plan.input) };
    case "project":
      return toScan(plan, undefined, wanted);
    default: {
      const each = plan.kind === "union" && plan.all ? wanted : undefined;
      return {
        ...plan,
        left: pushOrderAndLimit(plan.left, each),
        right: pushOrderAndLimit(plan.right, each),
      };
    }
  }
}

function toScan(
  plan: RowPlan & { kind: "project" },
  order: Pushdown["order"],
  wanted: number | undefined,
): RowPlan {
  if (plan.input.kind !== "scan") return plan;

  const limit = wanted !== undefined && wanted > 0 && wanted <= MAX_PUSHED_LIMIT ? wanted : undefined;
  return { ...plan, input: { ...plan.input, pushed: { ...plan.input.pushed, order, limit } } };
}

function orderOf({ keys }: SortStep): SearchOrder[] | undefined {
  const order = keys.map(({ expression, descending, nullsFirst }) => {
    const field = fieldOf(expression);
    return field && { field, descending, nullsFirst };
  });
  return order.every((key) => key !== undefined) ? order : undefined;
}
