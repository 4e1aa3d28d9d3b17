import { pause } from "../../../model/async/pacing.js";
import { decodeQueryRequest } from "../../../proto/convert/direct/query-reader.js";
import { encodeRows } from "../../../proto/convert/direct/row-writer.js";
import * as wire from "../../../proto/gen/graftway/v1/query_service.js";
import type { Queries, QueryEvent } from "../../features/query/queries.js";
import { decodedBy } from "./messages.js";
import { type GrpcRoute, serverStream } from "./route.js";

const MAX_BATCH_BYTES = 2 ** 20;

const EMPTY: wire.QueryResponse = { columns: [], warnings: [], rows: [], plan: "", unreadable: [] };

export function queryService(queries: Queries): GrpcRoute[] {
  return [
    serverStream(
      decodedBy(decodeQueryRequest, wire.QueryServiceService.query),
      async function* (request, call) {
        for await (const event of queries.run(call, request)) {
          for (const reply of repliesTo(event)) {
            if (reply) yield reply;
            else await pause();
          }
        }
      },
    ),
  ];
}

/** `undefined` stands where the event loop should turn. */
function* repliesTo(event: QueryEvent): Generator<wire.QueryResponse | Buffer | undefined> {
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
      yield* encodeRows(event.rows, MAX_BATCH_BYTES);
      return;
    case "end":
      if (event.gaps.length > 0) yield { ...EMPTY, unreadable: [...event.gaps] };
  }
}
