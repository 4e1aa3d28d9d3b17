import { valueKey } from "../../../../model/query/compare.js";
import { compileExpression } from "../evaluate/expression.js";
import { type Evaluate, type Frame, nodeReader } from "../evaluate/frame.js";
import { frameAbove } from "../plan/grouping.js";
import {
  type LimitStep,
  projectOf,
  type ProjectStep,
  type RowPlan,
  type SelectItem,
  type SetStep,
} from "../plan/plan.js";
import type { Batches, Execution, ResultRow } from "./execution.js";
import { distinctFilter, sizeOfKey } from "./memory.js";
import { runSort } from "./sort.js";
import { runTuples } from "./tuples.js";

/** Runs a plan. Nothing is read ahead of the reader, and leaving the loop stops every source. */
export function runPlan(plan: RowPlan, execution: Execution): Batches<ResultRow> {
  switch (plan.kind) {
    case "project":
      return runProject(plan, execution);
    case "sort":
      return runSort(plan, runPlan(plan.input, execution), execution);
    case "limit":
      return runLimit(plan, execution);
    case "distinct":
      return distinct(columnsOnly(plan.input, execution), execution);
    default: {
      const rows = plan.kind === "union" ? runUnion(plan, execution) : runOverlap(plan, execution);
      return plan.all ? rows : distinct(rows, execution);
    }
  }
}

async function* runProject({ input, frame, cells }: ProjectStep, execution: Execution): Batches<ResultRow> {
  const above = frameAbove(input, frame);
  const readers = cells.map((cell) => compileCell(cell, above));
  for await (const batch of runTuples(input, frame, execution)) {
    yield batch.map((tuple) => readers.map((read) => read(tuple)));
  }
}

function compileCell(cell: SelectItem, frame: Frame): Evaluate {
  if (cell.kind !== "all") return compileExpression(cell, frame);

  const nodeIn = nodeReader(frame, cell.selector);
  return (tuple) => {
    const node = nodeIn(tuple);
    const path = node?.path.toString() ?? null;
    // Adding a field after a spread is several times slower.
    const cell = { "jcr:path": path, ...node?.properties };
    cell["jcr:path"] = path;
    return cell;
  };
}

async function* runLimit({ input, offset, count }: LimitStep, execution: Execution): Batches<ResultRow> {
  if (count === 0) return;

  let position = 0;
  for await (const batch of runPlan(input, execution)) {
    yield batch.slice(Math.max(offset - position, 0), offset + count - position);
    position += batch.length;
    if (position >= offset + count) return;
  }
}

/** Drops the cells that were there only to be sorted by. */
async function* columnsOnly(plan: RowPlan, execution: Execution): Batches<ResultRow> {
  const width = projectOf(plan).columns.length;
  for await (const batch of runPlan(plan, execution)) yield batch.map((row) => row.slice(0, width));
}

async function* distinct(input: Batches<ResultRow>, execution: Execution): Batches<ResultRow> {
  using memory = execution.memory.part();
  const isNew = distinctFilter(memory);
  for await (const batch of input) yield batch.filter(isNew);
}

async function* runUnion({ left, right }: SetStep, execution: Execution): Batches<ResultRow> {
  yield* columnsOnly(left, execution);
  yield* columnsOnly(right, execution);
}

/** INTERSECT and EXCEPT. With ALL, each row on the right pairs with one row on the left. */
async function* runOverlap({ kind, all, left, right }: SetStep, execution: Execution): Batches<ResultRow> {
  using memory = execution.memory.part();
  const counts = new Map<string, number>();
  const isOnRight = (row: ResultRow): boolean => {
    const key = valueKey(row);
    const count = counts.get(key) ?? 0;
    if (all && count > 0) counts.set(key, count - 1);
    return count > 0;
  };

  for await (const batch of columnsOnly(right, execution)) {
    for (const key of batch.map(valueKey)) {
      if (!counts.has(key)) memory.add(sizeOfKey(key));
      counts.set(key, (counts.get(key) ?? 0) + 1);
    }
  }
  for await (const batch of columnsOnly(left, execution)) {
    yield batch.filter((row) => isOnRight(row) === (kind === "intersect"));
  }
}
