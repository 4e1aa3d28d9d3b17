import { textOf } from "../../../../model/convert.js";
import { related } from "../../../../model/query/factory.js";
import type { Condition, Expression, Related, Term } from "../../../../model/query/model.js";
import { printCondition, printExpression } from "../../../../model/query/print.js";
import { loneName, partsOf } from "../../../../model/query/terms.js";
import { hasIndexPattern, indexedName } from "../evaluate/paths.js";
import {
  type JoinKey,
  type JoinStep,
  type KeyOperand,
  preserves,
  restrict,
  scanOf,
  selectorsIn,
  type TuplePlan,
} from "../plan/plan.js";
import { sideOf } from "./push-filters.js";

/**
 * Finds the equalities by which each join can hash its tuples or look them up, and gives each side what the other
 * side's conditions imply for it. A test on a property is not copied: in a list, one element may pass the test and
 * another join. Lookups narrow such a join as it runs.
 */
export function optimiseJoins(plan: TuplePlan): TuplePlan {
  if (plan.kind === "scan") return plan;
  if (plan.kind !== "join") return { ...plan, input: optimiseJoins(plan.input) };

  const keys = plan.on.flatMap((condition) => keysOf(plan, condition));
  const inputs = { left: optimiseJoins(plan.left), right: optimiseJoins(plan.right) };
  let { left, right } = inputs;
  for (const key of keys) {
    if (!preserves(plan.type, "right")) right = copy(inputs.left, key.left, right, key.right);
    if (!preserves(plan.type, "left")) left = copy(inputs.right, key.right, left, key.left);
  }
  return { ...plan, keys, left, right };
}

function keysOf(join: JoinStep, condition: Condition): JoinKey[] {
  const [first, second] = operandsOf(condition);
  if (!first || !second || sideOf(join, condition) !== undefined) return [];

  const isFirstLeft = scanOf(join.left, first.selector) !== undefined;
  return [isFirstLeft ? { left: first, right: second } : { left: second, right: first }];
}

function operandsOf(condition: Condition): (KeyOperand | undefined)[] {
  if (condition.kind === "compare" && condition.operator === "=")
    return [condition.left, condition.right].map(valueOperand);
  if (condition.kind !== "related") return [];

  const [subject, anchor] = [condition.selector, loneName(condition.target)];
  if (subject === undefined || anchor === undefined) return [];
  return [
    { kind: "subject", selector: subject, condition },
    { kind: "anchor", selector: anchor, condition },
  ];
}

function valueOperand(expression: Expression): KeyOperand | undefined {
  const [selector, ...others] = selectorsIn(expression);
  return selector === undefined || others.length > 0 ? undefined : { kind: "value", selector, expression };
}

function copy(fromPlan: TuplePlan, from: KeyOperand, toPlan: TuplePlan, to: KeyOperand): TuplePlan {
  const conditions = scanOf(fromPlan, from.selector)?.conditions ?? [];
  const copies = conditions.flatMap((condition) => implied(condition, from, to) ?? []);
  if (copies.length === 0) return toPlan;

  // Without this, a chain of joins with two keys each would double its conditions at every step.
  const known = new Set(scanOf(toPlan, to.selector)?.conditions.map(printCondition));
  return copies
    .filter((condition) => !known.has(printCondition(condition)))
    .reduce((plan, condition) => restrict(plan, to.selector, condition), toPlan);
}

function implied(condition: Condition, from: KeyOperand, to: KeyOperand): Condition | undefined {
  if (from.kind === "value" && to.kind === "value")
    return sameTest(condition, from.expression, to.expression);
  if (from.kind === "value" || condition.kind !== "related") return undefined;
  return samePlace(condition, from.condition, to);
}

/** What lies at or below a node that lies below a path, lies below that path. */
function samePlace(condition: Related, on: Related, to: KeyOperand): Condition | undefined {
  if (condition.target.kind !== "literal" || on.relativePath !== undefined) return undefined;
  if (on.relation === "sameNode") return { ...condition, selector: to.selector };
  return to.kind === "subject" ? related("descendantNode", to.selector, condition.target) : undefined;
}

/** Copies a test of a node's name, key or depth to what the join equates with it. Paths are left out: they sort unlike text. */
function sameTest(condition: Condition, from: Expression, to: Expression): Condition | undefined {
  if (from.kind !== "node" || from.function === "path" || (to.kind === "node" && to.function === "path"))
    return undefined;

  const [operand, ...others] = partsOf(condition);
  const isAboutFrom = operand?.kind === "node" && printExpression(operand) === printExpression(from);
  if (!isAboutFrom || !others.every(isPlainLiteral)) return undefined;

  if (condition.kind === "compare") return { ...condition, left: to };
  return "operand" in condition && condition.kind !== "isNull" ? { ...condition, operand: to } : undefined;
}

function isPlainLiteral(term: Term): boolean {
  return term.kind === "literal" && !indexedName(term.value) && !hasIndexPattern(textOf(term.value) ?? "");
}
