import { GraftwayError } from "../../../model/error.js";
import type { Namespaces } from "../../../model/name.js";
import type { Query } from "../../../model/query/model.js";
import type { ResultColumn } from "../../../model/query/result.js";
import { escapeControls } from "../../../model/text/controls.js";
import { isObject, type Properties, setField, type Value } from "../../../model/value.js";
import type { BindContext } from "./bind/context.js";
import type { Execution, ResultRow } from "./execute/execution.js";
import { sizeOfRow } from "./execute/memory.js";
import { runPlan } from "./execute/rows.js";
import { explain, step } from "./explain.js";
import { optimise } from "./optimise/optimise.js";
import { canonicalPlan } from "./plan/canonical.js";
import { projectOf, type RowPlan } from "./plan/plan.js";

/** Each value of a subquery becomes a literal in the plan, which is far larger than the value. */
const MAX_SUBQUERY_ROWS = 100_000;

/** One run of a query: it is planned and optimised, and then executed or explained. */
export class QueryRun implements BindContext {
  readonly warnings = new Set<string>();
  readonly #subqueries: RowPlan[] = [];

  constructor(
    readonly variables: Properties,
    readonly namespaces: Namespaces,
    readonly subtypesOf: BindContext["subtypesOf"],
    private readonly optimises: boolean,
    private readonly execution: Execution,
  ) {}

  /** Subqueries run here, so that their values reach the sources as literals do. */
  async plan(query: Query): Promise<RowPlan> {
    return this.#optimised(await canonicalPlan(query, this));
  }

  async *rows(plan: RowPlan): AsyncGenerator<Properties[]> {
    const { columns } = projectOf(plan);
    for await (const batch of runPlan(plan, this.execution)) {
      if (batch.length > 0) yield batch.map((row) => named(row, columns));
    }
  }

  async explain(plan: RowPlan): Promise<string> {
    const lines = await explain(plan, this.execution.tree);
    for (const subquery of this.#subqueries) {
      lines.push(...step("subquery, run first", await explain(subquery, this.execution.tree)));
    }
    return lines.map(escapeControls).join("\n");
  }

  #optimised(plan: RowPlan): RowPlan {
    return this.optimises ? optimise(plan) : plan;
  }

  async runSubquery(query: Query, outer: readonly string[], firstOnly: boolean): Promise<Value[]> {
    const input = await canonicalPlan(query, this, outer);
    const { columns } = projectOf(input);
    if (columns.length !== 1 || columns[0]?.isWildcard) {
      throw new GraftwayError("invalid", "A subquery must select exactly one column, and not *.");
    }

    const plan = this.#optimised(
      firstOnly ? { kind: "limit", input, offset: 0, count: 1 } : { kind: "distinct", input },
    );
    this.#subqueries.push(plan);

    const values: Value[] = [];
    for await (const batch of runPlan(plan, this.execution)) {
      for (const row of batch) {
        this.execution.memory.add(sizeOfRow(row));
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
