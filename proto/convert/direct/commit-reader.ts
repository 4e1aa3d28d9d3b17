import type { Steps } from "../../../model/async/steps.js";
import { GraftwayError } from "../../../model/error.js";
import { MAX_OPERATIONS } from "../../../model/limits.js";
import type { Namespaces } from "../../../model/name.js";
import { checkOperationCount, type Operation } from "../../../model/operation.js";
import { Error as WireError } from "../../gen/graftway/v1/node.js";
import type { CommitRequest } from "../../gen/graftway/v1/node_service.js";
import type { Written } from "../../gen/graftway/v1/operation.js";
import { errorFromWire } from "../error.js";
import { FieldReader, readEach } from "./field-reader.js";
import { readOperation } from "./operation-reader.js";
import { COMMIT_REQUEST, OPERATION_RESULT, REPLY, WRITTEN } from "./tags.js";

export interface IncomingCommit extends Omit<CommitRequest, "operations"> {
  readonly operations: Operation[];
}

export function* decodeCommitRequest(bytes: Buffer, namespaces?: Namespaces): Steps<IncomingCommit> {
  const reader = new FieldReader(bytes);
  const commit: IncomingCommit = {
    operations: [],
    workspace: "",
    allowPartial: false,
    lockTokens: [],
    requestId: "",
  };
  let count = 0;

  while (reader.hasField(bytes.length)) {
    const tag = reader.tag();
    // Operations past the limit are only counted: millions of them would fit in a message, but not in memory.
    if (tag === COMMIT_REQUEST.operations && ++count <= MAX_OPERATIONS) {
      commit.operations.push(yield* readOperation(reader, reader.enter(), namespaces));
    } else if (tag === COMMIT_REQUEST.workspace) commit.workspace = reader.name();
    else if (tag === COMMIT_REQUEST.allowPartial) commit.allowPartial = reader.boolean();
    else if (tag === COMMIT_REQUEST.lockTokens) commit.lockTokens.push(reader.text());
    else if (tag === COMMIT_REQUEST.requestId) commit.requestId = reader.text();
    else reader.skip(tag);

    if (reader.isPauseDue()) yield;
  }
  checkOperationCount(count);
  return commit;
}

export function decodeCommitResponse(bytes: Buffer): (Written | GraftwayError)[] {
  const reader = new FieldReader(bytes);
  const outcomes: (Written | GraftwayError)[] = [];
  readEach(reader, bytes.length, REPLY.results, () => outcomes.push(readOutcome(reader, reader.enter())));
  return outcomes;
}

function readOutcome(reader: FieldReader, end: number): Written | GraftwayError {
  let outcome: Written | GraftwayError | undefined;
  while (reader.hasField(end)) {
    const tag = reader.tag();
    if (tag === OPERATION_RESULT.written) outcome = readWritten(reader, reader.enter());
    else if (tag === OPERATION_RESULT.error) outcome = errorFromWire(WireError.decode(reader.delimited()));
    else reader.skip(tag);
  }
  return outcome ?? new GraftwayError("internal", "The gateway reported no outcome for an operation.");
}

function readWritten(reader: FieldReader, end: number): Written {
  const written = { path: "", key: "", etag: "" };
  while (reader.hasField(end)) {
    const tag = reader.tag();
    if (tag === WRITTEN.path) written.path = reader.text();
    else if (tag === WRITTEN.key) written.key = reader.text();
    else if (tag === WRITTEN.etag) written.etag = reader.text();
    else reader.skip(tag);
  }
  return written;
}
