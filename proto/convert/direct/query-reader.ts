import type { Steps } from "../../../model/async/steps.js";
import type { Value } from "../../../model/value.js";
import type { QueryRequest } from "../../gen/graftway/v1/query_service.js";
import { FieldReader } from "./field-reader.js";
import { QUERY_REQUEST } from "./tags.js";
import { readProperties } from "./value-reader.js";

export interface IncomingQuery extends Omit<QueryRequest, "variables"> {
  readonly variables: Record<string, Value>;
}

export function* decodeQueryRequest(bytes: Buffer): Steps<IncomingQuery> {
  const reader = new FieldReader(bytes);
  const query: IncomingQuery = {
    statement: "",
    variables: {},
    allowPartial: false,
    explain: false,
    unoptimised: false,
    workspace: "",
  };

  while (reader.hasField(bytes.length)) {
    const tag = reader.tag();
    if (tag === QUERY_REQUEST.statement) query.statement = reader.text();
    else if (tag === QUERY_REQUEST.variables)
      yield* readProperties(reader, tag, bytes.length, query.variables);
    else if (tag === QUERY_REQUEST.allowPartial) query.allowPartial = reader.boolean();
    else if (tag === QUERY_REQUEST.explain) query.explain = reader.boolean();
    else if (tag === QUERY_REQUEST.unoptimised) query.unoptimised = reader.boolean();
    else if (tag === QUERY_REQUEST.workspace) query.workspace = reader.name();
    else reader.skip(tag);

    if (reader.isPauseDue()) yield;
  }
  return query;
}
