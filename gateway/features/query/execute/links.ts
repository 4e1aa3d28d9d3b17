import { valueKey } from "../../../../model/query/compare.js";
import { isIn, nodeFunction, related } from "../../../../model/query/factory.js";
import { elementsOf } from "../../../../model/query/field.js";
import type { Condition } from "../../../../model/query/model.js";
import type { Value } from "../../../../model/value.js";
import { constant } from "../bind/expression-binder.js";
import { anchorsOf, compileAnchor } from "../evaluate/condition.js";
import { compileExpression } from "../evaluate/expression.js";
import { type Evaluate, type Frame, nodeReader, type Tuple } from "../evaluate/frame.js";
import { type Link, type LinkEnd, restrict, type TuplePlan } from "../plan/plan.js";

export type Side = "left" | "right";

export function otherSide(side: Side): Side {
  return side === "left" ? "right" : "left";
}

/** The values by which a tuple can join: a list has several, and a null has none. */
export function compileEnd(end: LinkEnd, frame: Frame): Evaluate<Value[]> {
  if (end.kind === "subject") {
    const nodeIn = nodeReader(frame, end.selector);
    return (tuple) => {
      const path = nodeIn(tuple)?.path;
      return path ? anchorsOf(end.condition.relation, path).map(String) : [];
    };
  }

  const value =
    end.kind === "value" ? compileExpression(end.expression, frame) : compileAnchor(end.condition, frame);
  return (tuple) => elementsOf(value(tuple));
}

/** The other side's plan, narrowed to what could join with these tuples. Undefined if nothing could. */
export function lookupFor(
  tuples: readonly Tuple[],
  side: Side,
  other: TuplePlan,
  links: readonly Link[],
  frame: Frame,
): TuplePlan | undefined {
  let plan = other;
  for (const link of links) {
    const found = tuples.flatMap(compileEnd(link[side], frame));
    const values = [...new Map(found.map((value) => [valueKey(value), value])).values()];
    if (values.length === 0) return undefined;

    plan = narrowed(plan, link[otherSide(side)], values);
  }
  return plan;
}

/** A plan in which one end of a link has one of these values. */
export function narrowed(plan: TuplePlan, end: LinkEnd, values: readonly Value[]): TuplePlan {
  const condition = conditionOn(end, values);
  return condition ? restrict(plan, end.selector, condition) : plan;
}

function conditionOn(end: LinkEnd, values: readonly Value[]): Condition | undefined {
  if (end.kind === "value") return isIn(end.expression, values.map(constant));
  if (end.kind === "subject") return related(end.condition.relation, end.selector, constant(values));

  const isOwnPath = end.condition.relativePath === undefined;
  return isOwnPath ? isIn(nodeFunction("path", end.selector), values.map(constant)) : undefined;
}
