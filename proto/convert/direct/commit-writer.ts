import { atOnce, type Steps } from "../../../model/async/steps.js";
import { GraftwayError } from "../../../model/error.js";
import type { Create, Operation, Outcome, Update } from "../../../model/operation.js";
import type { Path } from "../../../model/path.js";
import { printSegment } from "../../../model/segment.js";
import type { ValueList } from "../../../model/value.js";
import { Error as WireError } from "../../gen/graftway/v1/node.js";
import type { CommitRequest } from "../../gen/graftway/v1/node_service.js";
import { errorToWire } from "../error.js";
import { targetToWire } from "../target.js";
import { FieldWriter } from "./field-writer.js";
import {
  COMMIT_REQUEST,
  CREATE,
  ENTRY,
  OPERATION,
  OPERATION_RESULT,
  REMOVE,
  REORDER,
  REPLY,
  SUBJECT,
  TRANSFER,
  UPDATE,
  WRITTEN,
} from "./tags.js";
import { writeList, writeProperties } from "./value-writer.js";

/** First guesses, which save a buffer most of its growing. */
const USUAL_OPERATION_BYTES = 384;
const USUAL_RESULT_BYTES = 192;

/** An operation whose paths may still be text: only the gateway knows the namespaces to parse them with. */
export type Outgoing<T extends Operation> = { [K in keyof T]: T[K] extends Path ? Path | string : T[K] };

export interface OutgoingCommit extends Omit<CommitRequest, "operations"> {
  readonly operations: readonly Outgoing<Operation>[];
}

export function encodeCommitRequest(commit: OutgoingCommit): Buffer {
  const writer = new FieldWriter((commit.operations.length + 1) * USUAL_OPERATION_BYTES);
  for (const operation of commit.operations) {
    const start = writer.open(COMMIT_REQUEST.operations);
    const kindStart = writer.open(OPERATION[operation.op]);
    writeOperation(writer, operation);
    writer.close(kindStart);
    writer.close(start);
  }
  writer.textIfAny(COMMIT_REQUEST.workspace, commit.workspace);
  writer.flag(COMMIT_REQUEST.allowPartial, commit.allowPartial);
  writer.texts(COMMIT_REQUEST.lockTokens, commit.lockTokens);
  writer.textIfAny(COMMIT_REQUEST.requestId, commit.requestId);
  return writer.bytes();
}

export function* encodeCommitResponse(outcomes: readonly Outcome[]): Steps<Buffer> {
  const writer = new FieldWriter(outcomes.length * USUAL_RESULT_BYTES);
  for (const outcome of outcomes) {
    const start = writer.open(REPLY.results);
    if (outcome instanceof GraftwayError) {
      writer.delimited(OPERATION_RESULT.error, WireError.encode(errorToWire(outcome)).finish());
    } else {
      const writtenStart = writer.open(OPERATION_RESULT.written);
      writer.textIfAny(WRITTEN.path, outcome.path.toString());
      writer.textIfAny(WRITTEN.key, outcome.key);
      writer.textIfAny(WRITTEN.etag, outcome.etag);
      writer.close(writtenStart);
    }
    writer.close(start);
    if (writer.isPauseDue()) yield;
  }
  return writer.bytes();
}

function writeOperation(writer: FieldWriter, operation: Outgoing<Operation>): void {
  if (operation.op === "create") {
    writeCreate(writer, operation);
    return;
  }

  const target = targetToWire(operation.path);
  writer.text(SUBJECT[target.$case], target.value);
  writer.textIfAny(SUBJECT.etag, operation.etag);

  switch (operation.op) {
    case "update":
      writeUpdate(writer, operation);
      break;
    case "move":
    case "copy":
      writer.textIfAny(TRANSFER.to, operation.to.toString());
      writer.flag(TRANSFER.parents, operation.parents);
      writer.flag(TRANSFER.sibling, operation.sibling);
      break;
    case "reorder":
      writer.textIfAny(REORDER.before, operation.before && printSegment(operation.before));
      break;
    case "remove":
      writer.flag(REMOVE.recursive, operation.recursive);
  }
}

function writeCreate(writer: FieldWriter, create: Outgoing<Create>): void {
  writer.textIfAny(CREATE.path, create.path.toString());
  writer.textIfAny(CREATE.type, create.type);
  writer.texts(CREATE.mixins, create.mixins);
  if (create.properties) atOnce(writeProperties(writer, CREATE.properties, create.properties));
  writer.flag(CREATE.parents, create.parents);
  writer.flag(CREATE.sibling, create.sibling);
}

function writeUpdate(writer: FieldWriter, update: Outgoing<Update>): void {
  writer.textIfAny(UPDATE.type, update.type);
  writer.texts(UPDATE.addMixins, update.addMixins);
  writer.texts(UPDATE.removeMixins, update.removeMixins);
  if (update.set) atOnce(writeProperties(writer, UPDATE.set, update.set));
  writer.texts(UPDATE.unset, update.unset);
  if (update.addToList) writeLists(writer, UPDATE.addToList, update.addToList);
  if (update.removeFromList) writeLists(writer, UPDATE.removeFromList, update.removeFromList);
  if (update.increment) atOnce(writeProperties(writer, UPDATE.increment, update.increment));
}

function writeLists(writer: FieldWriter, tag: number, lists: Readonly<Record<string, ValueList>>): void {
  for (const [name, list] of Object.entries(lists)) {
    const entry = writer.open(tag);
    writer.textIfAny(ENTRY.key, name);

    const start = writer.open(ENTRY.value);
    atOnce(writeList(writer, list));
    writer.close(start);
    writer.close(entry);
  }
}
