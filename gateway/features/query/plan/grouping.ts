import { GraftwayError } from "../../../../model/error.js";
import {
  type Aggregate,
  type Condition,
  type Expression,
  isCondition,
  type Term,
} from "../../../../model/query/model.js";
import { printCondition, printExpression } from "../../../../model/query/print.js";
import { partsOf, termsIn } from "../../../../model/query/terms.js";
import type { Frame } from "../evaluate/frame.js";
import { type SelectItem, selectorOf, type TuplePlan } from "./plan.js";

/** Puts a group step on the plan if the query groups or aggregates. */
export function planGroup(
  input: TuplePlan,
  keys: readonly Expression[],
  having: readonly Condition[],
  cells: readonly SelectItem[],
): TuplePlan {
  const terms = [...cells.filter((cell) => cell.kind !== "all"), ...having];
  const aggregates = new Map<string, Aggregate>();
  for (const term of terms.flatMap(termsIn)) {
    if (term.kind === "aggregate") aggregates.set(printExpression(term), term);
  }
  if (keys.length === 0 && having.length === 0 && aggregates.size === 0) return input;

  if (cells.some((cell) => cell.kind === "all")) {
    throw new GraftwayError(
      "invalid",
      "A query that groups or aggregates cannot select *. Name its columns.",
    );
  }
  const grouped = new Set(keys.map(printExpression));
  for (const term of terms) checkGrouped(term, grouped);

  return { kind: "group", input, keys, aggregates: [...aggregates.values()], having };
}

/** The frame in which to read the tuples that a plan gives: after a grouping, they hold its keys and aggregates. */
export function frameAbove(plan: TuplePlan, frame: Frame): Frame {
  if (plan.kind !== "group") return frame;
  return { ...frame, grouped: [...plan.keys, ...plan.aggregates].map(printExpression) };
}

function checkGrouped(term: Term, grouped: ReadonlySet<string>): void {
  const text = isCondition(term) ? printCondition(term) : printExpression(term);
  if (term.kind === "aggregate" || grouped.has(text)) return;

  if (selectorOf(term) !== undefined) {
    const advice = isCondition(term)
      ? "Move it to WHERE."
      : "Add it to GROUP BY, or put it in an aggregate such as MIN.";
    throw new GraftwayError("invalid", `${text} has no single value in a group. ${advice}`);
  }
  for (const part of partsOf(term)) checkGrouped(part, grouped);
}
