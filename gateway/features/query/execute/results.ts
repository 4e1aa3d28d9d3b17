import { GraftwayError } from "../../../../model/error.js";
import type { ResultColumn } from "../../../../model/query/result.js";
import { isObject, type Properties, setField, type Value } from "../../../../model/value.js";
import { projectOf, type RowPlan } from "../plan/plan.js";
import type { Batches, Execution, ResultRow } from "./execution.js";
import { sizeOfRow } from "./memory.js";
import { runPlan } from "./rows.js";

/** Each value of a subquery becomes a literal in the plan, which is far larger than the value. */
const MAX_SUBQUERY_ROWS = 100_000;

/** Runs a plan, and gives its rows with their columns' names. */
export async function* namedRows(plan: RowPlan, execution: Execution): Batches<Properties> {
  const { columns } = projectOf(plan);
  for await (const batch of runPlan(plan, execution)) {
    if (batch.length > 0) yield batch.map((row) => named(row, columns));
  }
}

/** Runs a plan of one column. Its values count against the query's memory until the query ends. */
export async function subqueryValues(plan: RowPlan, execution: Execution): Promise<Value[]> {
  const values: Value[] = [];
  for await (const batch of runPlan(plan, execution)) {
    for (const row of batch) {
      execution.memory.add(sizeOfRow(row));
      values.push(row[0] ?? null);
    }
    if (values.length > MAX_SUBQUERY_ROWS) {
      throw new GraftwayError(
        "exhausted",
        `A subquery may give ${MAX_SUBQUERY_ROWS} different values. Write a join.`,
      );
    }
  }
  return values;
}

/** A named column wins over a property of `*` that has the same name. */
function named(row: ResultRow, columns: readonly ResultColumn[]): Properties {
  const [first] = row;
  if (columns.length === 1 && columns[0]?.isWildcard && columns[0].name === "" && isObject(first))
    return first;

  const fields: Record<string, Value> = {};
  columns.forEach(({ name, isWildcard }, i) => {
    const cell = row[i] ?? null;
    if (!isWildcard || !isObject(cell)) return;
    for (const [field, value] of Object.entries(cell)) setField(fields, name + field, value);
  });
  columns.forEach(({ name, isWildcard }, i) => {
    if (!isWildcard) setField(fields, name, row[i] ?? null);
  });
  return fields;
}
