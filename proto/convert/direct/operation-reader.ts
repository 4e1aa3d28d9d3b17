import type { Steps } from "../../../model/async/steps.js";
import { GraftwayError } from "../../../model/error.js";
import type { Namespaces } from "../../../model/name.js";
import type { Copy, Create, Move, Operation, Remove, Reorder, Update } from "../../../model/operation.js";
import { parseSegment, type Segment, segmentOf } from "../../../model/segment.js";
import { setField, type Value, type ValueList } from "../../../model/value.js";
import { pathFromWire, type Target, targetFromWire } from "../target.js";
import type { FieldReader } from "./field-reader.js";
import { CREATE, ENTRY, OPERATION, REMOVE, REORDER, SUBJECT, TRANSFER, UPDATE } from "./tags.js";
import { readList, readProperties } from "./value-reader.js";

/** The node that an operation works on, as far as it has been read. */
interface Subject {
  target: Target;
  etag: string | undefined;
}

/** What the message leaves empty is `undefined` in the operation. Paths come out canonical. */
export function* readOperation(reader: FieldReader, end: number, namespaces?: Namespaces): Steps<Operation> {
  let operation: Operation | undefined;
  while (reader.hasField(end)) {
    const tag = reader.tag();
    if (tag === OPERATION.create) operation = yield* readCreate(reader, namespaces);
    else if (tag === OPERATION.update) operation = yield* readUpdate(reader, namespaces);
    else if (tag === OPERATION.move) operation = readTransfer("move", reader, namespaces);
    else if (tag === OPERATION.copy) operation = readTransfer("copy", reader, namespaces);
    else if (tag === OPERATION.reorder) operation = readReorder(reader, namespaces);
    else if (tag === OPERATION.remove) operation = readRemove(reader, namespaces);
    else reader.skip(tag);

    if (reader.isPauseDue()) yield;
  }
  if (operation) return operation;
  throw new GraftwayError(
    "invalid",
    "An operation is empty: set one of create, update, move, reorder, remove and copy.",
  );
}

function* readCreate(reader: FieldReader, namespaces?: Namespaces): Steps<Create> {
  const end = reader.enter();
  let path = "";
  let type: string | undefined;
  let mixins: string[] | undefined;
  let properties: Record<string, Value> | undefined;
  let parents = false;
  let sibling = false;

  while (reader.hasField(end)) {
    const tag = reader.tag();
    if (tag === CREATE.path) path = reader.text();
    else if (tag === CREATE.properties) yield* readProperties(reader, tag, end, (properties ??= {}));
    else if (tag === CREATE.type) type = reader.name() || undefined;
    else if (tag === CREATE.mixins) (mixins ??= []).push(reader.name());
    else if (tag === CREATE.parents) parents = reader.boolean();
    else if (tag === CREATE.sibling) sibling = reader.boolean();
    else reader.skip(tag);

    if (reader.isPauseDue()) yield;
  }
  return { op: "create", path: pathFromWire(path, namespaces), type, mixins, properties, parents, sibling };
}

function* readUpdate(reader: FieldReader, namespaces?: Namespaces): Steps<Update> {
  const end = reader.enter();
  const subject: Subject = { target: undefined, etag: undefined };
  let type: string | undefined;
  let addMixins: string[] | undefined;
  let removeMixins: string[] | undefined;
  let set: Record<string, Value> | undefined;
  let unset: string[] | undefined;
  let addToList: Record<string, ValueList> | undefined;
  let removeFromList: Record<string, ValueList> | undefined;
  let increment: Record<string, Value> | undefined;

  while (reader.hasField(end)) {
    const tag = reader.tag();
    if (tag === UPDATE.set) yield* readProperties(reader, tag, end, (set ??= {}));
    else if (tag === UPDATE.increment) yield* readProperties(reader, tag, end, (increment ??= {}));
    else if (tag === UPDATE.addToList) yield* readNamedList(reader, (addToList ??= {}));
    else if (tag === UPDATE.removeFromList) yield* readNamedList(reader, (removeFromList ??= {}));
    else if (tag === UPDATE.unset) (unset ??= []).push(reader.name());
    else if (tag === UPDATE.type) type = reader.name() || undefined;
    else if (tag === UPDATE.addMixins) (addMixins ??= []).push(reader.name());
    else if (tag === UPDATE.removeMixins) (removeMixins ??= []).push(reader.name());
    else readSubjectOrSkip(reader, tag, subject);

    if (reader.isPauseDue()) yield;
  }
  const path = targetFromWire(subject.target, namespaces);
  const { etag } = subject;
  return {
    op: "update",
    path,
    etag,
    type,
    addMixins,
    removeMixins,
    set,
    unset,
    addToList,
    removeFromList,
    increment,
  };
}

/** Reads an entry of a `map<string, ValueList>`. */
function* readNamedList(reader: FieldReader, lists: Record<string, ValueList>): Steps {
  const end = reader.enter();
  let name = "";
  let list: ValueList | undefined;
  while (reader.hasField(end)) {
    const tag = reader.tag();
    if (tag === ENTRY.key) name = reader.name();
    else if (tag === ENTRY.value) list = yield* readList(reader, reader.enter());
    else reader.skip(tag);

    if (reader.isPauseDue()) yield;
  }
  if (list) setField(lists, name, list);
}

function readTransfer(op: "move" | "copy", reader: FieldReader, namespaces?: Namespaces): Move | Copy {
  const end = reader.enter();
  const subject: Subject = { target: undefined, etag: undefined };
  let to = "";
  let parents = false;
  let sibling = false;

  while (reader.hasField(end)) {
    const tag = reader.tag();
    if (tag === TRANSFER.to) to = reader.text();
    else if (tag === TRANSFER.parents) parents = reader.boolean();
    else if (tag === TRANSFER.sibling) sibling = reader.boolean();
    else readSubjectOrSkip(reader, tag, subject);
  }
  const path = targetFromWire(subject.target, namespaces);
  return { op, path, etag: subject.etag, to: pathFromWire(to, namespaces), parents, sibling };
}

function readReorder(reader: FieldReader, namespaces?: Namespaces): Reorder {
  const end = reader.enter();
  const subject: Subject = { target: undefined, etag: undefined };
  let before = "";

  while (reader.hasField(end)) {
    const tag = reader.tag();
    if (tag === REORDER.before) before = reader.text();
    else readSubjectOrSkip(reader, tag, subject);
  }
  const path = targetFromWire(subject.target, namespaces);
  return { op: "reorder", path, etag: subject.etag, before: siblingOf(before) };
}

function readRemove(reader: FieldReader, namespaces?: Namespaces): Remove {
  const end = reader.enter();
  const subject: Subject = { target: undefined, etag: undefined };
  let recursive = false;

  while (reader.hasField(end)) {
    const tag = reader.tag();
    if (tag === REMOVE.recursive) recursive = reader.boolean();
    else readSubjectOrSkip(reader, tag, subject);
  }
  return { op: "remove", path: targetFromWire(subject.target, namespaces), etag: subject.etag, recursive };
}

function readSubjectOrSkip(reader: FieldReader, tag: number, subject: Subject): void {
  if (tag === SUBJECT.path) subject.target = { $case: "path", value: reader.text() };
  else if (tag === SUBJECT.key) subject.target = { $case: "key", value: reader.text() };
  else if (tag === SUBJECT.etag) subject.etag = reader.text() || undefined;
  else reader.skip(tag);
}

function siblingOf(text: string): Segment | undefined {
  if (text === "") return undefined;

  // `.` and `..` parse as segments, but name no sibling.
  const { name, index } = parseSegment(text);
  return segmentOf(name, index);
}
