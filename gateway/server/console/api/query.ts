import { z } from "zod";
import { columnNames, type ResultColumn } from "../../../../model/query/result.js";
import { toProperties } from "../../../../model/value-input.js";
import type { Queries, QueryEvent } from "../../../features/query/queries.js";
import type { HttpRoute } from "../../http/route.js";
import { linesRoute } from "./endpoint.js";

/** How many rows may add to `columnNames`. It bounds the names that a call holds in memory. */
const NAMED_ROWS = 1000;

const input = z.strictObject({
  statement: z.string(),
  variables: z.unknown().default({}),
  explain: z.boolean().optional(),
  allowPartial: z.boolean().optional(),
  columnNames: z.boolean().optional(),
});

export function queryRoute(queries: Queries): HttpRoute {
  return linesRoute(
    { method: "POST", path: "/query", rpc: "Query", kind: "stream", input },
    async (request, call, sendLines) => {
      const variables = toProperties(request.variables);
      let columns: readonly ResultColumn[] = [];
      let rowsToName = request.columnNames ? NAMED_ROWS : 0;
      const fields = new Set<string>();

      for await (const event of queries.run(call, { ...request, variables })) {
        if (event.kind === "start") columns = event.columns;
        if (event.kind === "rows" && rowsToName > 0) {
          for (const field of event.rows.slice(0, rowsToName).flatMap(Object.keys)) fields.add(field);
          rowsToName -= event.rows.length;
          await sendLines([{ columnNames: columnNames(columns, fields) }]);
        }
        await sendLines(linesOf(event));
      }
    },
  );
}

function linesOf(event: QueryEvent): object[] {
  switch (event.kind) {
    case "start": {
      const columns = event.columns.map(({ name, isWildcard }) => ({ name, wildcard: isWildcard }));
      return [{ columns, warnings: event.warnings }];
    }
    case "plan":
      return [{ plan: event.text }];
    case "rows":
      return event.rows.map((row) => ({ row }));
    case "end":
      return [{ done: true, unreadable: event.gaps }];
  }
}
