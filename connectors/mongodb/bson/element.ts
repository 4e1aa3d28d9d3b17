import { BSONType } from "mongodb";
import { fieldNameAt } from "./field-name.js";

/**
 * One value inside a document's bytes. Documents are read as bytes because the driver's decoder loses far
 * dates, the order of numeric field names and the older types, and because a version is a hash of them.
 */
export interface Element {
  readonly bytes: Buffer;
  readonly type: number;
  /** Where the value starts. */
  readonly at: number;
}

/** The driver gives MinKey its signed number, but bytes are read unsigned. */
export const MIN_KEY = 0xff;

export function rootOf(bytes: Buffer): Element {
  return { bytes, type: BSONType.object, at: 0 };
}

/** Calls `visit` for each field of an object or item of an array, in order, until it returns true. */
export function visitFields(parent: Element, visit: (name: string, field: Element) => unknown): void {
  const { bytes } = parent;
  let position = parent.at + 4;

  for (let type = bytes[position]; type; type = bytes[position]) {
    const nameEnd = endOfText(bytes, position + 1);
    const field = { bytes, type, at: nameEnd + 1 };
    if (visit(fieldNameAt(bytes, position + 1, nameEnd), field) === true) return;
    position = endOf(field);
  }
}

/** The same fields, for a reader that pauses between them. */
export function* eachField(parent: Element): Generator<{ name: string; field: Element; size: number }> {
  const { bytes } = parent;
  let position = parent.at + 4;

  for (let type = bytes[position]; type; type = bytes[position]) {
    const nameEnd = endOfText(bytes, position + 1);
    const field = { bytes, type, at: nameEnd + 1 };
    const end = endOf(field);
    yield { name: fieldNameAt(bytes, position + 1, nameEnd), field, size: end - position };
    position = end;
  }
}

/** Empty for anything but an object or an array. */
export function fieldsOf(parent: Element | undefined): Map<string, Element> {
  const fields = new Map<string, Element>();
  if (parent?.type === BSONType.object || parent?.type === BSONType.array) {
    visitFields(parent, (name, field) => fields.set(name, field));
  }
  return fields;
}

export function fieldOf(document: Buffer, wanted: string): Element | undefined {
  let found: Element | undefined;
  visitFields(rootOf(document), (name, field) => {
    if (name === wanted) found = field;
    return found !== undefined;
  });
  return found;
}

/** The text of a string, a symbol or code. */
export function stringAt(bytes: Buffer, at: number): string {
  return bytes.toString("utf8", at + 4, at + 3 + bytes.readInt32LE(at));
}

export function bytesOf(element: Element): Buffer {
  return element.bytes.subarray(element.at, endOf(element));
}

export function endOfText(bytes: Buffer, start: number): number {
  let end = start;
  while (bytes[end]) end++;
  return end;
}

export function endOf({ bytes, type, at }: Element): number {
  switch (type) {
    case BSONType.string:
    case BSONType.symbol:
    case BSONType.javascript:
      return at + 4 + bytes.readInt32LE(at);
    case BSONType.int:
      return at + 4;
    case BSONType.double:
    case BSONType.long:
    case BSONType.date:
    case BSONType.timestamp:
      return at + 8;
    case BSONType.objectId:
      return at + 12;
    case BSONType.decimal:
      return at + 16;
    case BSONType.bool:
      return at + 1;
    case BSONType.object:
    case BSONType.array:
    case BSONType.javascriptWithScope:
      return at + bytes.readInt32LE(at);
    case BSONType.binData:
      return at + 5 + bytes.readInt32LE(at);
    case BSONType.regex:
      return endOfText(bytes, endOfText(bytes, at) + 1) + 1;
    case BSONType.dbPointer:
      return at + 16 + bytes.readInt32LE(at);
    case BSONType.null:
    case BSONType.undefined:
    case BSONType.maxKey:
    case MIN_KEY:
      return at;
    default:
      throw new Error(`A document holds a value of the unknown BSON type ${type}.`);
  }
}
