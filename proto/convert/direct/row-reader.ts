import { atOnce } from "../../../model/async/steps.js";
import type { Properties, Value } from "../../../model/value.js";
import { QueryResponse } from "../../gen/graftway/v1/query_service.js";
import { FieldReader, readEach } from "./field-reader.js";
import { QUERY_RESPONSE, ROW } from "./tags.js";
import { readProperties } from "./value-reader.js";

export interface QueryReply extends Omit<QueryResponse, "rows"> {
  readonly rows: Properties[];
}

/** Decodes a serialized QueryResponse. */
export function decodeQueryReply(bytes: Buffer): QueryReply {
  const reader = new FieldReader(bytes);
  const rows: Properties[] = [];
  const rest = readEach(reader, bytes.length, QUERY_RESPONSE.rows, () => rows.push(readRow(reader)));
  return { ...QueryResponse.decode(rest), rows };
}

function readRow(reader: FieldReader): Properties {
  const end = reader.enter();
  const row: Record<string, Value> = {};
  while (reader.hasField(end)) {
    const tag = reader.tag();
    if (tag === ROW.values) atOnce(readProperties(reader, tag, end, row));
    else reader.skip(tag);
  }
  return row;
}
