import { z } from "zod";
import { toProperties } from "../../../../model/value-input.js";
import type { HttpRoute } from "../../http/route.js";
import type { Queries, QueryEvent } from "../../../features/query/queries.js";
import { linesRoute } from "./endpoint.js";

const input = z.strictObject({
  statement: z.string(),
  variables: z.unknown().default({}),
  explain: z.boolean().optional(),
  allowPartial: z.boolean().optional(),
});

export function queryRoute(queries: Queries): HttpRoute {
  return linesRoute(
    { method: "POST", path: "/query", rpc: "Query", span: "stream", input },
    async (request, call, sendLines) => {
      const variables = toProperties(request.variables);
      for await (const event of queries.run(call, { ...request, variables })) await sendLines(linesOf(event));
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
