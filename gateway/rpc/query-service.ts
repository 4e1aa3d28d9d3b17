import { GraftwayError } from "../../model/error.js";
import { sizeOfValue } from "../../model/value-size.js";
import type { Properties } from "../../model/value.js";
import { propertiesFromWire, propertiesToWire } from "../../proto/convert/value.js";
import * as wire from "../../proto/gen/graftway/v1/query_service.js";

import type { Queries, QueryEvent } from "../query/queries.js";
import { type Route, serverStream } from "./route.js";

const MAX_BATCH_BYTES = 2 ** 20;
const MAX_ROW_BYTES = 64 * 2 ** 20;

const EMPTY: wire.QueryResponse = { columns: [], warnings: [], rows: [], plan: "", unreadable: [] };

export function queryService({ queries }: { readonly queries: Queries }): Route[] {
  return [
    serverStream(wire.QueryServiceService.query, async function* (request, call) {
      const variables = propertiesFromWire(request.variables);
      for await (const event of queries.run(call, { ...request, variables })) yield* repliesTo(event);
    }),
  ];
}

function* repliesTo(event: QueryEvent): Generator<wire.QueryResponse> {
  switch (event.kind) {
    case "start": {
      const columns = event.columns.map(({ name, isWildcard }) => ({ name, wildcard: isWildcard }));
      yield { ...EMPTY, columns, warnings: [...event.warnings] };
      return;
    }
    case "plan":
      yield { ...EMPTY, plan: event.text };
      return;
    case "rows":
      for (const rows of boundedInBytes(event.rows)) yield { ...EMPTY, rows };
      return;
    case "end":
      if (event.gaps.length > 0) yield { ...EMPTY, unreadable: [...event.gaps] };
  }
}

function* boundedInBytes(rows: readonly Properties[]): Generator<wire.QueryRow[]> {
  let batch: wire.QueryRow[] = [];
  let bytes = 0;
  for (const row of rows) {
    const size = sizeOfValue(row);
    if (size > MAX_ROW_BYTES) {
      throw new GraftwayError(
        "exhausted",
        `A row may have ${MAX_ROW_BYTES / 2 ** 20} MiB. Select fewer columns.`,
      );
    }
    if (bytes + size > MAX_BATCH_BYTES && batch.length > 0) {
      yield batch;
      [batch, bytes] = [[], 0];
    }

    batch.push({ values: propertiesToWire(row) });
    bytes += size;
  }
  yield batch;
}
