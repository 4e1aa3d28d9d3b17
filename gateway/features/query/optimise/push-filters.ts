import type { Condition } from "../../../../model/query/model.js";
import {
  filtered,
  type JoinSide,
  type JoinStep,
  otherSide,
  preserves,
  scanOf,
  selectorsIn,
  type TuplePlan,
} from "../plan/plan.js";

/** Moves each condition down to the scan or join that has all it needs, as far as outer joins allow. */
export function pushFilters(plan: TuplePlan, above: readonly Condition[] = []): TuplePlan {
  switch (plan.kind) {
    case "group":
      return { ...plan, input: pushFilters(plan.input) };
    case "filter":
      return pushFilters(plan.input, [plan.condition, ...above]);
    case "scan":
      return { ...plan, conditions: [...plan.conditions, ...above] };
    case "join":
      return pushIntoJoin(plan, above);
  }
}

function pushIntoJoin(join: JoinStep, above: readonly Condition[]): TuplePlan {
  const type = narrowedType(join, above);
  const pushed: Record<JoinSide, Condition[]> = { left: [], right: [] };
  const on: Condition[] = [];
  const kept: Condition[] = [];

  for (const condition of join.on) {
    const side = sideOf(join, condition);
    (side && !preserves(type, side) ? pushed[side] : on).push(condition);
  }
  for (const condition of above) {
    const side = sideOf(join, condition);
    // A side that the join fills with nulls must be tested after it has.
    if (side && !preserves(type, otherSide(side))) pushed[side].push(condition);
    else (type === "inner" ? on : kept).push(condition);
  }

  const [left, right] = [pushFilters(join.left, pushed.left), pushFilters(join.right, pushed.right)];
  return filtered({ ...join, type, left, right, on }, kept);
}

/** The side that holds every selector that a condition reads. */
export function sideOf(join: JoinStep, term: Condition): JoinSide | undefined {
  const needed = selectorsIn(term);
  return (["left", "right"] as const).find((side) => needed.every((name) => scanOf(join[side], name)));
}

/** An outer join need not make the rows that a condition above it is sure to drop. */
function narrowedType(join: JoinStep, above: readonly Condition[]): JoinStep["type"] {
  const required = above.flatMap(requiredSelectors);
  const isRequired = (plan: TuplePlan): boolean => required.some((name) => scanOf(plan, name));

  const keepsLeft = preserves(join.type, "left") && !isRequired(join.right);
  const keepsRight = preserves(join.type, "right") && !isRequired(join.left);
  if (keepsLeft) return keepsRight ? "full" : "left";
  return keepsRight ? "right" : "inner";
}

/** Selectors without whose node a condition cannot be true. Every expression is null if one of its nodes is missing. */
function requiredSelectors(condition: Condition): string[] {
  switch (condition.kind) {
    case "compare":
    case "between":
    case "like":
    case "contains":
    case "related":
      return selectorsIn(condition);
    case "in":
      return selectorsIn(condition.operand);
    case "not":
      return condition.condition.kind === "isNull" ? selectorsIn(condition) : [];
    default:
      return [];
  }
}
