import { valueKey } from "../../../../model/query/compare.js";
import { isIn, nodeFunction, related } from "../../../../model/query/factory.js";
import { elementsOf } from "../../../../model/query/field.js";
import type { Condition } from "../../../../model/query/model.js";
import type { Value } from "../../../../model/value.js";
import { constant } from "../bind/expression-binder.js";
import { anchorsOf, compileAnchor } from "../evaluate/condition.js";
import { compileExpression } from "../evaluate/expression.js";
import { type Evaluate, type Frame, nodeReader, type Tuple } from "../evaluate/frame.js";
import {
  type JoinSide,
  type JoinStep,
  type KeyOperand,
  otherSide,
  restrict,
  type TuplePlan,
} from "../plan/plan.js";

/** The values by which a tuple can join: a list has several, and a null has none. */
export function compileKey(operand: KeyOperand, frame: Frame): Evaluate<Value[]> {
  if (operand.kind === "subject") {
    const nodeIn = nodeReader(frame, operand.selector);
    return (tuple) => {
      const path = nodeIn(tuple)?.path;
      return path ? anchorsOf(operand.condition.relation, path).map(String) : [];
    };
  }

  const value =
    operand.kind === "value"
      ? compileExpression(operand.expression, frame)
      : compileAnchor(operand.condition, frame);
  return (tuple) => elementsOf(value(tuple));
}

/** The other side's plan, narrowed to what could join with these tuples. Undefined if nothing could. */
export function lookupFor(
  join: JoinStep,
  side: JoinSide,
  tuples: Tuple[],
  frame: Frame,
): TuplePlan | undefined {
  let plan = join[otherSide(side)];
  for (const key of join.keys) {
    const found = tuples.flatMap(compileKey(key[side], frame));
    const values = [...new Map(found.map((value) => [valueKey(value), value])).values()];
    if (values.length === 0) return undefined;

    plan = narrowed(plan, key[otherSide(side)], values);
  }
  return plan;
}

/** A plan in which one operand of a join key has one of these values. */
export function narrowed(plan: TuplePlan, operand: KeyOperand, values: readonly Value[]): TuplePlan {
  const condition = conditionOn(operand, values);
  return condition ? restrict(plan, operand.selector, condition) : plan;
}

function conditionOn(operand: KeyOperand, values: readonly Value[]): Condition | undefined {
  if (operand.kind === "value") return isIn(operand.expression, values.map(constant));
  if (operand.kind === "subject")
    return related(operand.condition.relation, operand.selector, constant(values));

  const isOwnPath = operand.condition.relativePath === undefined;
  return isOwnPath ? isIn(nodeFunction("path", operand.selector), values.map(constant)) : undefined;
}
