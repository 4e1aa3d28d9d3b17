import { valueKey } from "../../../../model/query/compare.js";
import type { Value } from "../../../../model/value.js";
import { Accumulator } from "../evaluate/aggregate.js";
import { compileConditions } from "../evaluate/condition.js";
import { compileExpression } from "../evaluate/expression.js";
import type { Frame, Tuple } from "../evaluate/frame.js";
import { frameAbove } from "../plan/grouping.js";
import type { GroupStep } from "../plan/plan.js";
import type { Batches, Execution } from "./execution.js";
import { distinctFilter, sizeOfKey, sizeOfRow } from "./memory.js";

const ACCUMULATOR_SIZE = 100;

interface GroupState {
  readonly keys: readonly Value[];
  readonly accumulators: readonly Accumulator[];
}

export async function* runGroup(
  group: GroupStep,
  input: Batches<Tuple>,
  frame: Frame,
  execution: Execution,
): Batches<Tuple> {
  const memory = execution.memory.part();
  const keyReaders = group.keys.map((key) => compileExpression(key, frame));
  const operands = group.aggregates.map(({ operand }) => operand && compileExpression(operand, frame));
  const groups = new Map<string, GroupState>();

  function groupOf(keys: readonly Value[]): GroupState {
    const key = valueKey(keys);
    let state = groups.get(key);
    if (!state) {
      memory.add(sizeOfKey(key) + sizeOfRow(keys) + ACCUMULATOR_SIZE * operands.length);
      const accumulators = group.aggregates.map(
        ({ function: name, distinct }) =>
          new Accumulator(name, distinct ? distinctFilter(memory) : undefined),
      );
      groups.set(key, (state = { keys, accumulators }));
    }
    return state;
  }

  try {
    // Without GROUP BY there is one group, even of no rows.
    if (keyReaders.length === 0) groupOf([]);

    for await (const batch of input) {
      for (const tuple of batch) {
        const { accumulators } = groupOf(keyReaders.map((read) => read(tuple)));
        // COUNT(*) has no operand, and counts every row.
        operands.forEach((read, i) => accumulators[i]?.add(read ? read(tuple) : true));
      }
    }

    const passes = compileConditions(group.having, frameAbove(group, frame));
    for await (const batch of execution.inBatches(groups.values())) yield batch.map(tupleOf).filter(passes);
  } finally {
    memory.release();
  }
}

function tupleOf({ keys, accumulators }: GroupState): Tuple {
  return { nodes: [], grouped: [...keys, ...accumulators.map(({ result }) => result)] };
}
