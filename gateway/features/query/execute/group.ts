import { valueKey } from "../../../../model/query/compare.js";
import type { Value } from "../../../../model/value.js";
import { addTo, contributionsOf, resultOf, type Total } from "../evaluate/aggregate.js";
import { compileConditions } from "../evaluate/condition.js";
import { compileExpression } from "../evaluate/expression.js";
import type { Frame, Tuple } from "../evaluate/frame.js";
import type { Group } from "../plan/plan.js";
import type { Batches, Execution } from "./execution.js";
import { type Memory, sizeOfKey, sizeOfRow } from "./memory.js";

const TOTAL_SIZE = 100;

interface Bucket {
  readonly keys: readonly Value[];
  readonly totals: readonly (Total & { readonly seen: Set<string> | undefined })[];
}

export async function* runGroup(
  group: Group,
  input: Batches<Tuple>,
  frame: Frame,
  execution: Execution,
): Batches<Tuple> {
  const memory = execution.memory.part();
  try {
    const buckets = await fillBuckets(group, input, { ...frame, grouped: undefined }, memory);
    const passes = compileConditions(group.having, frame);
    const tupleOf = ({ keys, totals }: Bucket): Tuple => {
      const results = totals.map((total, i) => resultOf(total, group.aggregates[i]?.function ?? "count"));
      return { nodes: [], grouped: [...keys, ...results] };
    };

    for await (const batch of execution.inBatches(buckets)) yield batch.map(tupleOf).filter(passes);
  } finally {
    memory.release();
  }
}

async function fillBuckets(
  group: Group,
  input: Batches<Tuple>,
  frame: Frame,
  memory: Memory,
): Promise<Iterable<Bucket>> {
  const keyReaders = group.keys.map((key) => compileExpression(key, frame));
  const aggregates = group.aggregates.map(({ function: name, operand }) => {
    return { name, read: operand ? compileExpression(operand, frame) : () => true };
  });

  const buckets = new Map<string, Bucket>();
  const bucketOf = (keys: readonly Value[]): Bucket => {
    const key = valueKey(keys);
    let bucket = buckets.get(key);
    if (!bucket) {
      memory.add(sizeOfKey(key) + sizeOfRow(keys) + TOTAL_SIZE * aggregates.length);
      const totals = group.aggregates.map(({ distinct }) => ({
        count: 0,
        value: null,
        seen: distinct ? new Set<string>() : undefined,
      }));
      buckets.set(key, (bucket = { keys, totals }));
    }
    return bucket;
  };

  // Without GROUP BY there is one group, even of no rows.
  if (keyReaders.length === 0) bucketOf([]);

  for await (const batch of input) {
    for (const tuple of batch) {
      const { totals } = bucketOf(keyReaders.map((read) => read(tuple)));
      aggregates.forEach(({ name, read }, i) => {
        const total = totals[i];
        for (const value of contributionsOf(name, read(tuple))) {
          if (total && (!total.seen || isNew(total.seen, valueKey(value), memory))) addTo(total, name, value);
        }
      });
    }
  }
  return buckets.values();
}

/** Adds a key to a set, and says whether it was not there. */
export function isNew(seen: Set<string>, key: string, memory: Memory): boolean {
  if (seen.has(key)) return false;

  memory.add(sizeOfKey(key));
  seen.add(key);
  return true;
}
