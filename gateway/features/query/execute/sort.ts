import { directedOrder } from "../../../../model/query/compare.js";
import { fieldValue } from "../../../../model/query/field.js";
import { isObject, type Value } from "../../../../model/value.js";
import { isNodeFunction, pathSortKey } from "../evaluate/paths.js";
import type { SortKey, SortStep } from "../plan/plan.js";
import type { Batches, Execution, ResultRow } from "./execution.js";
import { sizeOfRow } from "./memory.js";

/** Rows that are sorted or merged without a pause. */
const RUN = 1024;

interface KeyedRow {
  readonly row: ResultRow;
  readonly keys: readonly Value[];
  readonly size: number;
}

type RowComparator = (a: Pick<KeyedRow, "keys">, b: Pick<KeyedRow, "keys">) => number;

export async function* runSort(
  sort: SortStep,
  input: Batches<ResultRow>,
  execution: Execution,
): Batches<ResultRow> {
  const { top = Infinity } = sort;
  const order = orderOf(sort.keys);
  using memory = execution.memory.part();
  let held: KeyedRow[] = [];
  let worstKept: KeyedRow | undefined;

  for await (const batch of input) {
    if (isSortedAlready(sort, execution)) {
      yield batch;
      continue;
    }

    for (const row of batch) {
      const keys = sort.keys.map((key) => keyOf(row, key));
      if (worstKept && order({ keys }, worstKept) >= 0) continue;

      const size = sizeOfRow(row) + sizeOfRow(keys);
      memory.add(size);
      held.push({ row, keys, size });
    }

    if (held.length >= 2 * top) {
      held = await mergeSort(held, order, execution);
      for (const dropped of held.splice(top)) memory.add(-dropped.size);
      worstKept = held.at(-1);
    }
  }

  const sorted = await mergeSort(held, order, execution);
  for await (const batch of execution.inBatches(sorted)) yield batch.map(({ row }) => row);
}

/** The scan updates this before each batch. If its source stops sorting, the remaining rows all sort after those passed on. */
function isSortedAlready({ input }: SortStep, { orderedScans }: Execution): boolean {
  return input.kind === "project" && input.input.kind === "scan" && orderedScans.has(input.input);
}

function keyOf(row: ResultRow, { cell, inside, expression }: SortKey): Value {
  const whole = row[cell] ?? null;
  const value = inside.length > 0 && isObject(whole) ? fieldValue(whole, inside) : whole;
  return isNodeFunction(expression, "path") ? pathSortKey(value) : value;
}

function orderOf(keys: readonly SortKey[]): RowComparator {
  return (a, b) => {
    for (const [i, key] of keys.entries()) {
      const result = directedOrder(a.keys[i] ?? null, b.keys[i] ?? null, key);
      if (result !== 0) return result;
    }
    return 0;
  };
}

/** Stable, and with pauses: Array's own sort would hold up every other request for seconds. */
async function mergeSort(items: KeyedRow[], order: RowComparator, execution: Execution): Promise<KeyedRow[]> {
  await execution.pace();
  if (items.length <= RUN) return items.sort(order);

  const middle = items.length >> 1;
  const left = await mergeSort(items.slice(0, middle), order, execution);
  const right = await mergeSort(items.slice(middle), order, execution);

  const merged: KeyedRow[] = [];
  let [i, j] = [0, 0];
  for (let [a, b] = [left[0], right[0]]; a && b;) {
    if (order(a, b) <= 0) {
      merged.push(a);
      a = left[++i];
    } else {
      merged.push(b);
      b = right[++j];
    }
    if (merged.length % RUN === 0) await execution.pace();
  }
  return merged.concat(left.slice(i), right.slice(j));
}
