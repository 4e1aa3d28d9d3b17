import { familyOf, sortOrder, valueKey } from "../../../../model/query/compare.js";
import { elementsOf } from "../../../../model/query/field.js";
import type { AggregateFunction } from "../../../../model/query/model.js";
import { double } from "../../../../model/scalar.js";
import type { Value } from "../../../../model/value.js";
import { calculate } from "../evaluate/arithmetic.js";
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
  using memory = execution.memory.part();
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
}

function tupleOf({ keys, accumulators }: GroupState): Tuple {
  return { nodes: [], grouped: [...keys, ...accumulators.map(({ result }) => result)] };
}

/** The running result of one aggregate in one group. */
class Accumulator {
  #count = 0;
  #value: Value = null;

  /** `accepts` leaves out the values that DISTINCT has seen before. */
  constructor(
    private readonly name: AggregateFunction,
    private readonly accepts?: (value: Value) => boolean,
  ) {}

  /** COUNT counts a list once. The others take its elements, and SUM and AVG only those that are numbers. */
  add(value: Value): void {
    const { name, accepts } = this;
    const isSum = name === "sum" || name === "avg";
    for (const item of name === "count" && value !== null ? [value] : elementsOf(value)) {
      if ((isSum && familyOf(item) !== "number") || accepts?.(item) === false) continue;

      this.#count++;
      if (name === "count") return;

      if (this.#count === 1) this.#value = item;
      else if (isSum) this.#value = calculate("+", this.#value, item);
      else if (sortOrder(item, this.#value) * (name === "max" ? 1 : -1) > 0) this.#value = item;
    }
  }

  get result(): Value {
    if (this.name === "count") return this.#count;
    return this.name === "avg" ? calculate("/", this.#value, double(this.#count)) : this.#value;
  }
}
