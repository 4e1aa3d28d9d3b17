import type { Namespaces } from "../../../model/name.js";
import type { Gap, ResultColumn } from "../../../model/query/result.js";
import type { Properties } from "../../../model/value.js";
import type { Call } from "../../base/call.js";
import type { Clock } from "../../base/clock.js";
import type { Federation } from "../../tree/federation/federation.js";
import type { BindContext } from "./bind/expression-binder.js";
import { Execution } from "./execute/execution.js";
import { MemoryBudget } from "./execute/memory.js";
import { namedRows, subqueryValues } from "./execute/results.js";
import { explainQuery } from "./explain.js";
import { optimise } from "./optimise/optimise.js";
import { canonicalPlan, subqueryPlan } from "./plan/canonical.js";
import { projectOf, type RowPlan } from "./plan/plan.js";
import { GapCollector } from "./tree/gaps.js";
import { QueryTree } from "./tree/query-tree.js";

/** All running queries together may hold this many times what one query may. */
const SHARED_BUDGETS = 2;
const MAX_WARNINGS = 20;

interface QueriesParts {
  readonly federation: Pick<Federation, "tree">;
  readonly clock: Clock;
  readonly subtypesOf: BindContext["subtypesOf"];
  /** False for a type that is declared `noquery`. */
  readonly isQueryableType: (primaryType: string) => boolean;
  readonly namespaces: () => Namespaces;
  /** Bytes that one query may hold to sort, group and join. */
  readonly maxMemory: number;
}

interface QueryRequest {
  readonly statement: string;
  readonly variables?: Properties;
  /** Go on past what cannot be read, and name it at the end. */
  readonly allowPartial?: boolean;
  /** Give the plan in place of rows. */
  readonly explain?: boolean;
  /** Run the canonical plan, which tells the sources nothing. For checking the optimiser and connectors. */
  readonly unoptimised?: boolean;
}

/** A start, then the plan or any number of batches of rows, then an end. */
export type QueryEvent =
  | {
      readonly kind: "start";
      readonly columns: readonly ResultColumn[];
      readonly warnings: readonly string[];
    }
  | { readonly kind: "plan"; readonly text: string }
  | { readonly kind: "rows"; readonly rows: readonly Properties[] }
  | { readonly kind: "end"; readonly gaps: readonly Gap[] };

/** Runs queries against the federation. */
export class Queries {
  readonly #memory: MemoryBudget;

  constructor(private readonly parts: QueriesParts) {
    this.#memory = new MemoryBudget(
      SHARED_BUDGETS * parts.maxMemory,
      "The running queries together hold all the memory that queries may. Try again when some have ended.",
    );
  }

  async *run(call: Call, request: QueryRequest): AsyncGenerator<QueryEvent, void, undefined> {
    const { federation, clock, subtypesOf, isQueryableType, namespaces, maxMemory } = this.parts;
    const { parseQuery } = await import("../../../model/query/parser/parse.js");
    const query = parseQuery(request.statement);

    const gaps = new GapCollector(request.allowPartial ?? false, call.signal);
    const tree = new QueryTree({ tree: federation.tree(call).brief(), gaps, clock, isQueryableType });
    using memory = this.#memory.part(maxMemory, tooLarge(maxMemory));
    const execution = new Execution(tree, memory, call.signal, clock);

    const prepare = (plan: RowPlan): RowPlan => (request.unoptimised ? plan : optimise(plan));
    const subqueries: RowPlan[] = [];
    const context: BindContext = {
      variables: request.variables ?? {},
      namespaces: namespaces(),
      subtypesOf,
      outer: [],
      warnings: new Set(),
      // Subqueries run while the query is planned, so that their values reach the sources as literals do.
      async runSubquery(subquery, outer, firstOnly) {
        const plan = prepare(await subqueryPlan(subquery, { ...context, outer }, firstOnly));
        subqueries.push(plan);
        return subqueryValues(plan, execution);
      },
    };

    const plan = prepare(await canonicalPlan(query, context));
    const warnings = [...context.warnings].slice(0, MAX_WARNINGS);
    yield { kind: "start", columns: projectOf(plan).columns, warnings };

    if (request.explain) yield { kind: "plan", text: await explainQuery(plan, subqueries, tree) };
    else for await (const rows of namedRows(plan, execution)) yield { kind: "rows", rows };
    yield { kind: "end", gaps: gaps.all };
  }
}

function tooLarge(limit: number): string {
  const size = limit >= 2 ** 20 ? `${Math.round(limit / 2 ** 20)} MiB` : `${limit} bytes`;
  return (
    `The query needs more than ${size} to sort, group, join or remove duplicates (the gateway's query.maxMemory). ` +
    "Add a LIMIT or a filter, or select fewer columns."
  );
}
