import type { Steps } from "../../../model/async/steps.js";
import { Binary } from "../../../model/binary.js";
import { isWhole, Scalar } from "../../../model/scalar.js";
import { isList, type Properties, type Value, type ValueList } from "../../../model/value.js";
import { LEVELS_PER_MESSAGE } from "../value.js";
import type { FieldWriter } from "./field-writer.js";
import { BINARY, ENTRY, LIST, OBJECT, TAGGED, TIMESTAMP, VALUE } from "./tags.js";

type Container = ValueList | Properties;

/** Writes a `map<string, Value>`, or only its entries with these names. */
export function* writeProperties(
  writer: FieldWriter,
  tag: number,
  properties: Properties,
  names: readonly string[] = Object.keys(properties),
  level = 0,
): Steps {
  for (let i = 0; i < names.length; i++) {
    const name = names[i] ?? "";
    const entry = writer.open(tag);
    writer.textIfAny(ENTRY.key, name);

    const start = writer.open(ENTRY.value);
    const container = writeUnlessContainer(writer, properties[name] ?? null);
    if (container) yield* writeContainer(writer, container, level);
    writer.close(start);
    writer.close(entry);

    if (writer.isPauseDue()) yield;
  }
}

/** Writes the fields of a ValueList. */
export function* writeList(writer: FieldWriter, list: ValueList, level = 0): Steps {
  for (let i = 0; i < list.length; i++) {
    const start = writer.open(LIST.values);
    const container = writeUnlessContainer(writer, list[i] ?? null);
    if (container) yield* writeContainer(writer, container, level);
    writer.close(start);

    if (writer.isPauseDue()) yield;
  }
}

function* writeContainer(writer: FieldWriter, container: Container, level: number): Steps {
  let start: number;
  if (level >= LEVELS_PER_MESSAGE) {
    start = writer.open(VALUE.nested);
    yield* writeContainer(writer, container, 0);
  } else if (isList(container)) {
    start = writer.open(VALUE.list);
    yield* writeList(writer, container, level + 1);
  } else {
    start = writer.open(VALUE.object);
    yield* writeProperties(writer, OBJECT.fields, container, Object.keys(container), level + 1);
  }
  writer.close(start);
}

/** Hands back a list or an object, which may take many steps. A generator for every value would cost too much. */
function writeUnlessContainer(writer: FieldWriter, value: Value): Container | undefined {
  if (typeof value === "string") writer.text(VALUE.string, value);
  else if (typeof value === "number" && !isWhole(value)) writer.double(VALUE.double, value);
  else if (typeof value === "number" || typeof value === "bigint") writer.integer(VALUE.long, value);
  else if (typeof value === "boolean") writer.integer(VALUE.boolean, value ? 1 : 0);
  else if (value === null) writer.integer(VALUE.null, 0);
  else if (isList(value)) return value;
  else if (value instanceof Date) writeDate(writer, value.getTime());
  else if (value instanceof Scalar) writeScalar(writer, value);
  else if (value instanceof Binary) writeBinary(writer, value);
  else return value;
  return undefined;
}

/** The nanoseconds always count forward, before 1970 too. */
function writeDate(writer: FieldWriter, milliseconds: number): void {
  const seconds = Math.floor(milliseconds / 1000);
  const nanos = (milliseconds - seconds * 1000) * 1e6;

  const start = writer.open(VALUE.date);
  if (seconds !== 0) writer.integer(TIMESTAMP.seconds, seconds);
  if (nanos !== 0) writer.integer(TIMESTAMP.nanos, nanos);
  writer.close(start);
}

function writeScalar(writer: FieldWriter, { type, text, tag }: Scalar): void {
  if (type === "double") writer.double(VALUE.double, Number(text));
  else if (type === "tagged") writeTagged(writer, tag, text);
  else writer.text(VALUE[type], text);
}

function writeTagged(writer: FieldWriter, tag: string, text: string): void {
  const start = writer.open(VALUE.tagged);
  writer.textIfAny(TAGGED.tag, tag);
  writer.textIfAny(TAGGED.text, text);
  writer.close(start);
}

function writeBinary(writer: FieldWriter, { size, sha256, sha1, data }: Binary): void {
  const start = writer.open(VALUE.binary);
  if (size !== undefined) writer.integer(BINARY.size, size);
  writer.textIfAny(BINARY.sha256, sha256);
  writer.textIfAny(BINARY.sha1, sha1);
  if (data) writer.delimited(BINARY.data, data);
  writer.close(start);
}
