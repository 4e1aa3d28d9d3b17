import { GraftwayError } from "../../../model/error.js";
import type { Properties } from "../../../model/value.js";
import { FieldWriter } from "./field-writer.js";
import { QUERY_RESPONSE, ROW } from "./tags.js";
import { writeProperties } from "./value-writer.js";

const MAX_ROW_BYTES = 64 * 2 ** 20;
const FIRST_CAPACITY = 2 ** 16;

/**
 * Encodes rows as serialized QueryResponses, each of at most `maxBytes` unless it is a single row.
 * It yields `undefined` where the event loop should turn.
 */
export function* encodeRows(rows: readonly Properties[], maxBytes: number): Generator<Buffer | undefined> {
  let writer = new FieldWriter(FIRST_CAPACITY);
  for (const row of rows) {
    const before = writer.length;
    const start = writer.open(QUERY_RESPONSE.rows);
    const steps = writeProperties(writer, ROW.values, row);
    while (!steps.next().done) {
      checkSize(writer.length - start);
      yield undefined;
    }
    checkSize(writer.length - start);
    writer.close(start);
    if (writer.length <= maxBytes || before === 0) continue;

    yield writer.bytes(0, before);
    const overflow = writer.bytes(before);
    writer = new FieldWriter(FIRST_CAPACITY);
    writer.append(overflow);
  }
  yield writer.bytes();
}

function checkSize(rowBytes: number): void {
  if (rowBytes <= MAX_ROW_BYTES) return;
  throw new GraftwayError(
    "exhausted",
    `A row may have ${MAX_ROW_BYTES / 2 ** 20} MiB. Select fewer columns.`,
  );
}
