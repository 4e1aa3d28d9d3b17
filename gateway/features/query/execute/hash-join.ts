import { valueKey } from "../../../../model/query/compare.js";
import { elementsOf } from "../../../../model/query/field.js";
import type { Value } from "../../../../model/value.js";
import { compileAnchor, compileConditions, compileSubject } from "../evaluate/condition.js";
import { compileExpression } from "../evaluate/expression.js";
import type { Evaluate, Frame, Tuple } from "../evaluate/frame.js";
import { type JoinSide, type JoinStep, type KeyOperand, otherSide, preserves } from "../plan/plan.js";
import { BATCH_SIZE, type Batches, type Execution } from "./execution.js";

const PAIRS_BETWEEN_PAUSES = 1024;

/** A join holds one side's tuples and streams the other side past them. */
interface HashJoinInputs {
  readonly join: JoinStep;
  readonly side: JoinSide;
  readonly held: readonly Tuple[];
  readonly streamed: AsyncIterable<readonly Tuple[]> | Iterable<readonly Tuple[]>;
}

export async function* hashJoin(inputs: HashJoinInputs, frame: Frame, execution: Execution): Batches<Tuple> {
  const { join, side, held, streamed } = inputs;
  const candidatesOf = await indexTuples(inputs, frame, execution);
  const passes = compileConditions(join.on, frame);
  const matched = new Set<Tuple>();
  const joined: Tuple[] = [];
  let pairs = 0;

  for await (const batch of streamed) {
    for (const tuple of batch) {
      let hasPartner = false;
      for (const candidate of candidatesOf(tuple)) {
        if (++pairs % PAIRS_BETWEEN_PAUSES === 0) await execution.pace();

        const pair = { nodes: tuple.nodes.map((node, i) => node ?? candidate.nodes[i]) };
        if (!passes(pair)) continue;

        hasPartner = true;
        matched.add(candidate);
        if (joined.push(pair) >= BATCH_SIZE) yield joined.splice(0);
      }
      if (!hasPartner && preserves(join.type, otherSide(side))) joined.push(tuple);
    }

    if (joined.length > 0) yield joined.splice(0);
  }

  if (preserves(join.type, side)) yield* execution.inBatches(held.filter((tuple) => !matched.has(tuple)));
}

/** Builds a hash table for each join key. A probe returns the shortest of their lists of candidates. */
async function indexTuples(
  { join, side, held }: HashJoinInputs,
  frame: Frame,
  execution: Execution,
): Promise<Evaluate<readonly Tuple[]>> {
  const finders: Evaluate<readonly Tuple[]>[] = [];
  for (const joinKey of join.keys) {
    const ownValues = compileKey(joinKey[side], frame);
    const otherValues = compileKey(joinKey[otherSide(side)], frame);
    const byKey = new Map<string, Tuple[]>();
    for await (const batch of execution.inBatches(held)) {
      for (const tuple of batch) {
        for (const key of new Set(ownValues(tuple).map(valueKey))) {
          if (!byKey.get(key)?.push(tuple)) byKey.set(key, [tuple]);
        }
      }
    }

    finders.push((tuple) => {
      const lists = otherValues(tuple).map((value) => byKey.get(valueKey(value)) ?? []);
      return lists.length === 1 && lists[0] ? lists[0] : [...new Set(lists.flat())];
    });
  }

  return (tuple) => finders.map((find) => find(tuple)).reduce((a, b) => (b.length < a.length ? b : a), held);
}

/** The values by which a tuple can join: a list has several, and a null has none. */
export function compileKey(operand: KeyOperand, frame: Frame): Evaluate<Value[]> {
  if (operand.kind === "subject") {
    const anchors = compileSubject(operand.condition, frame);
    return (tuple) => anchors(tuple) ?? [];
  }

  const value =
    operand.kind === "value"
      ? compileExpression(operand.expression, frame)
      : compileAnchor(operand.condition, frame);
  return (tuple) => elementsOf(value(tuple));
}
