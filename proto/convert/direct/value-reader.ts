import type { Steps } from "../../../model/async/steps.js";
import type { Binary } from "../../../model/binary.js";
import * as scalar from "../../../model/scalar.js";
import { isList, isObject, setField, type Value } from "../../../model/value.js";
import { dateFromWire } from "../time.js";
import { badNestedValue, binaryFromWire, deeper, emptyValue, inProperty } from "../value.js";
import { type FieldReader, MalformedMessage } from "./field-reader.js";
import { BINARY, ENTRY, LIST, OBJECT, TAGGED, TIMESTAMP, VALUE } from "./tags.js";

// Values are checked as the model's own constructors would check them.

/**
 * Reads the entry of a `map<string, Value>` whose tag was just read, and all that follow it at once in the message
 * that ends at `end`. An error names the property at fault.
 */
export function* readProperties(
  reader: FieldReader,
  tag: number,
  end: number,
  properties: Record<string, Value>,
  depth = 0,
): Steps {
  let name = "";
  try {
    do {
      const entryEnd = reader.enter();
      let value: Value | undefined;
      name = "";
      while (reader.hasField(entryEnd)) {
        const field = reader.tag();
        if (field === ENTRY.key) name = reader.name();
        else if (field === ENTRY.value) {
          const valueEnd = reader.enter();
          value = readIfSimple(reader, valueEnd);
          if (value === undefined) value = yield* readValue(reader, valueEnd, depth);
        } else reader.skip(field);

        if (reader.isPauseDue()) yield;
      }
      if (value !== undefined) setField(properties, name, value);
      if (reader.isPauseDue()) yield;
    } while (reader.takes(tag, end));
  } catch (error) {
    throw depth === 0 ? inProperty(name, error) : error;
  }
}

/** Reads the fields of a ValueList. */
export function* readList(reader: FieldReader, end: number, depth = 0): Steps<Value[]> {
  const list: Value[] = [];
  while (reader.hasField(end)) {
    const tag = reader.tag();
    if (tag === LIST.values) {
      const valueEnd = reader.enter();
      const simple = readIfSimple(reader, valueEnd);
      list.push(simple === undefined ? yield* readValue(reader, valueEnd, depth) : simple);
    } else reader.skip(tag);

    if (reader.isPauseDue()) yield;
  }
  return list;
}

/** A Value that is one leaf and nothing else, as nearly all are. A generator for each would cost too much. */
function readIfSimple(reader: FieldReader, end: number): Value | undefined {
  const start = reader.at;
  const leaf = start < end ? readLeaf(reader, reader.tag()) : undefined;
  if (leaf !== undefined && reader.at === end) return leaf;

  reader.at = start;
  return undefined;
}

function* readValue(reader: FieldReader, end: number, depth: number, isNested = false): Steps<Value> {
  let value: Value | undefined;
  while (reader.hasField(end)) {
    const tag = reader.tag();
    if (tag === VALUE.list) value = yield* readList(reader, reader.enter(), deeper(depth));
    else if (tag === VALUE.object) {
      const [objectEnd, inner] = [reader.enter(), deeper(depth)];
      const fields: Record<string, Value> = {};
      while (reader.hasField(objectEnd)) {
        const field = reader.tag();
        if (field === OBJECT.fields) yield* readProperties(reader, field, objectEnd, fields, inner);
        else reader.skip(field);
      }
      value = fields;
    } else if (tag === VALUE.nested) {
      if (isNested) throw badNestedValue();
      value = yield* readNested(reader, reader.enter(), depth);
    } else {
      const leaf = readLeaf(reader, tag);
      if (leaf === undefined) reader.skip(tag);
      else value = leaf;
    }

    if (reader.isPauseDue()) yield;
  }
  if (isNested && !isList(value) && !isObject(value)) throw badNestedValue();
  if (value === undefined) throw emptyValue();
  return value;
}

function* readNested(reader: FieldReader, end: number, depth: number): Steps<Value> {
  try {
    return yield* readValue(reader, end, depth, true);
  } catch (error) {
    throw error instanceof MalformedMessage ? badNestedValue(error) : error;
  }
}

/** Reads nothing if the tag is not that of a leaf. */
function readLeaf(reader: FieldReader, tag: number): Value | undefined {
  switch (tag) {
    case VALUE.string:
      return reader.text();
    case VALUE.long:
      return reader.int64();
    case VALUE.double:
      return reader.isExact ? scalar.double(reader.double()) : reader.double();
    case VALUE.boolean:
      return reader.boolean();
    case VALUE.date:
      return readDate(reader, reader.enter());
    case VALUE.tagged:
      return readTagged(reader, reader.enter());
    case VALUE.binary:
      return readBinary(reader, reader.enter());
    case VALUE.null:
      reader.skip(tag);
      return null;
    case VALUE.decimal:
      return scalar.decimal(reader.text());
    case VALUE.name:
      return scalar.nameValue(reader.text());
    case VALUE.path:
      return scalar.pathValue(reader.text());
    case VALUE.uri:
      return scalar.uri(reader.text());
    case VALUE.reference:
      return scalar.reference(reader.text());
    case VALUE.weakReference:
      return scalar.weakReference(reader.text());
    default:
      return undefined;
  }
}

function readDate(reader: FieldReader, end: number): Date {
  let seconds: number | bigint = 0;
  let nanos = 0;
  while (reader.hasField(end)) {
    const tag = reader.tag();
    if (tag === TIMESTAMP.seconds) seconds = reader.int64();
    else if (tag === TIMESTAMP.nanos) nanos = reader.int32();
    else reader.skip(tag);
  }
  return dateFromWire({ seconds, nanos });
}

function readTagged(reader: FieldReader, end: number): scalar.Scalar {
  let typeName = "";
  let text = "";
  while (reader.hasField(end)) {
    const tag = reader.tag();
    if (tag === TAGGED.tag) typeName = reader.name();
    else if (tag === TAGGED.text) text = reader.text();
    else reader.skip(tag);
  }
  return scalar.tagged(typeName, text);
}

function readBinary(reader: FieldReader, end: number): Binary {
  let size: bigint | undefined;
  let sha256 = "";
  let sha1 = "";
  let data: Buffer | undefined;
  while (reader.hasField(end)) {
    const tag = reader.tag();
    if (tag === BINARY.size) size = BigInt.asUintN(64, BigInt(reader.int64()));
    else if (tag === BINARY.sha256) sha256 = reader.text();
    else if (tag === BINARY.sha1) sha1 = reader.text();
    else if (tag === BINARY.data) data = reader.delimited();
    else reader.skip(tag);
  }
  return binaryFromWire({ size, sha256, sha1, data });
}
