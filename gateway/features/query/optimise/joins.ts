import { textOf } from "../../../../model/convert.js";
import { related } from "../../../../model/query/factory.js";
import type { Condition, Expression, Related } from "../../../../model/query/model.js";
import { printCondition, printExpression } from "../../../../model/query/print.js";
import { loneName } from "../../../../model/query/terms.js";
import { hasIndexPattern, indexedName } from "../evaluate/places.js";
import {
  type Join,
  type Link,
  type LinkEnd,
  preserves,
  restrict,
  scansOf,
  type TuplePlan,
} from "../plan/plan.js";
import { selectorsIn } from "../plan/uses.js";
import { sideOf } from "./push-filters.js";

/** Finds the equalities by which each join can hash its tuples or look them up. */
export function linkJoins(plan: TuplePlan): TuplePlan {
  return mapJoins(plan, (join) => ({
    ...join,
    links: join.on.flatMap((condition) => linksOf(join, condition)),
  }));
}

/**
 * Gives one side of a join what the other side's conditions imply for it. A test on a property is not copied:
 * in a list, one element may pass the test and another join. Lookups narrow such a join as it runs.
 */
export function copyCriteria(plan: TuplePlan): TuplePlan {
  return mapJoins(plan, (join) => {
    let { left, right } = join;
    for (const link of join.links) {
      if (!preserves(join.type, "right")) right = copy(join.left, link.left, right, link.right);
      if (!preserves(join.type, "left")) left = copy(join.right, link.right, left, link.left);
    }
    return { ...join, left, right };
  });
}

function mapJoins(plan: TuplePlan, change: (join: Join) => Join): TuplePlan {
  if (plan.kind === "scan") return plan;
  if (plan.kind !== "join") return { ...plan, input: mapJoins(plan.input, change) };
  return change({ ...plan, left: mapJoins(plan.left, change), right: mapJoins(plan.right, change) });
}

function linksOf(join: Join, condition: Condition): Link[] {
  const [first, second] = endsOf(condition);
  if (!first || !second || sideOf(join, condition) !== undefined) return [];

  const isFirstLeft = scansOf(join.left).some(({ selector }) => selector === first.selector);
  return [isFirstLeft ? { left: first, right: second } : { left: second, right: first }];
}

function endsOf(condition: Condition): (LinkEnd | undefined)[] {
  if (condition.kind === "compare" && condition.operator === "=")
    return [condition.left, condition.right].map(valueEnd);
  if (condition.kind !== "related") return [];

  const [subject, anchor] = [condition.selector, loneName(condition.target)];
  if (subject === undefined || anchor === undefined) return [];
  return [
    { kind: "subject", selector: subject, condition },
    { kind: "anchor", selector: anchor, condition },
  ];
}

function valueEnd(expression: Expression): LinkEnd | undefined {
  const [selector, ...others] = selectorsIn(expression);
  return selector === undefined || others.length > 0 ? undefined : { kind: "value", selector, expression };
}

function copy(fromPlan: TuplePlan, from: LinkEnd, toPlan: TuplePlan, to: LinkEnd): TuplePlan {
  const conditions = conditionsOf(fromPlan, from.selector);
  const copies = conditions.flatMap((condition) => implied(condition, from, to) ?? []);
  if (copies.length === 0) return toPlan;

  // Without this, a chain of joins with two links each would double its conditions at every step.
  const known = new Set(conditionsOf(toPlan, to.selector).map(printCondition));
  return copies
    .filter((condition) => !known.has(printCondition(condition)))
    .reduce((plan, condition) => restrict(plan, to.selector, condition), toPlan);
}

function conditionsOf(plan: TuplePlan, selector: string): readonly Condition[] {
  return scansOf(plan).find((scan) => scan.selector === selector)?.conditions ?? [];
}

function implied(condition: Condition, from: LinkEnd, to: LinkEnd): Condition | undefined {
  if (from.kind === "value" && to.kind === "value")
    return sameTest(condition, from.expression, to.expression);
  if (from.kind === "value" || condition.kind !== "related") return undefined;
  return samePlace(condition, from.condition, to);
}

/** What lies at or below a node that lies below a path, lies below that path. */
function samePlace(condition: Related, link: Related, to: LinkEnd): Condition | undefined {
  if (condition.target.kind !== "literal" || link.relativePath !== undefined) return undefined;
  if (link.relation === "sameNode") return { ...condition, selector: to.selector };
  return to.kind === "subject" ? related("descendantNode", to.selector, condition.target) : undefined;
}

/** A node has one name, key and depth, so what equals it passes the same tests. Paths have an order of their own. */
function sameTest(condition: Condition, from: Expression, to: Expression): Condition | undefined {
  if (from.kind !== "node" || from.function === "path" || (to.kind === "node" && to.function === "path"))
    return undefined;

  const isAbout = (operand: Expression, others: readonly Expression[]): boolean =>
    printExpression(operand) === printExpression(from) && others.every(isPlainLiteral);

  if (condition.kind === "compare" && isAbout(condition.left, [condition.right]))
    return { ...condition, left: to };
  if (condition.kind === "in" && isAbout(condition.operand, condition.values))
    return { ...condition, operand: to };
  if (condition.kind === "like" && isAbout(condition.operand, [condition.pattern]))
    return { ...condition, operand: to };
  if (condition.kind === "between" && isAbout(condition.operand, [condition.lower, condition.upper])) {
    return { ...condition, operand: to };
  }
  return undefined;
}

function isPlainLiteral(expression: Expression): boolean {
  return (
    expression.kind === "literal" &&
    !indexedName(expression.value) &&
    !hasIndexPattern(textOf(expression.value) ?? "")
  );
}
