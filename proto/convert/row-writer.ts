import { GraftwayError } from "../../model/error.js";
import { isWhole, Scalar } from "../../model/scalar.js";
import type { Properties, Value } from "../../model/value.js";
import * as wire from "../gen/graftway/v1/value.js";
import * as tags from "./row-tags.js";
import { valueToWire } from "./value.js";

const MAX_ROW_BYTES = 64 * 2 ** 20;
const FIRST_CAPACITY = 2 ** 16;
/** Room for the tags, lengths and numbers around one text or value. */
const SLACK = 64;
/** Up to this length, a loop beats a call into Node. */
const SHORT_TEXT = 48;

/** Encodes rows as serialized QueryResponses, each of at most `maxBytes` unless it is a single row. */
export function* encodeRows(rows: readonly Properties[], maxBytes: number): Generator<Buffer> {
  let writer = new RowWriter();
  for (const row of rows) {
    const before = writer.length;
    writer.row(row);
    if (writer.length <= maxBytes || before === 0) continue;

    yield writer.bytes(before);
    writer = new RowWriter();
    writer.row(row);
  }
  yield writer.bytes(writer.length);
}

class RowWriter {
  length = 0;
  #buffer = Buffer.allocUnsafe(FIRST_CAPACITY);

  bytes(end: number): Buffer {
    return this.#buffer.subarray(0, end);
  }

  row(row: Properties): void {
    const rowStart = this.#open(tags.ROW);
    for (const name of Object.keys(row)) {
      const entryStart = this.#open(tags.ENTRY);
      if (name !== "") this.#text(tags.ENTRY_KEY, name);

      const valueStart = this.#open(tags.ENTRY_VALUE);
      this.#value(row[name] ?? null);
      this.#close(valueStart);
      this.#close(entryStart);

      if (this.length - rowStart > MAX_ROW_BYTES) {
        throw new GraftwayError(
          "exhausted",
          `A row may have ${MAX_ROW_BYTES / 2 ** 20} MiB. Select fewer columns.`,
        );
      }
    }
    this.#close(rowStart);
  }

  #value(value: Value): void {
    if (typeof value === "string") this.#text(tags.STRING, value);
    else if (typeof value === "boolean") this.#number(tags.BOOLEAN, Number(value));
    else if (value === null) this.#number(tags.NULL, 0);
    else if (typeof value === "number" && !isWhole(value)) this.#double(value);
    else if (typeof value === "number" && value >= 0) this.#number(tags.LONG, value);
    else if (value instanceof Date && value.getTime() >= 0) this.#date(value.getTime());
    else if (value instanceof Scalar && value.type === "tagged") this.#tagged(value);
    else this.#raw(wire.Value.encode(valueToWire(value)).finish());
  }

  #date(time: number): void {
    const start = this.#open(tags.DATE);
    if (time >= 1000) this.#number(tags.SECONDS, Math.floor(time / 1000));
    if (time % 1000 > 0) this.#number(tags.NANOS, (time % 1000) * 1e6);
    this.#close(start);
  }

  #tagged({ tag, text }: Scalar): void {
    this.#buffer[this.length++] = tags.TAGGED;
    const start = this.#open(tags.TAGGED_SECOND_BYTE);
    this.#text(tags.TAG, tag);
    if (text !== "") this.#text(tags.TAGGED_TEXT, text);
    this.#close(start);
  }

  #double(value: number): void {
    this.#buffer[this.length++] = tags.DOUBLE;
    this.length = this.#buffer.writeDoubleLE(value, this.length);
  }

  #number(tag: number, value: number): void {
    this.#buffer[this.length++] = tag;
    this.length = this.#varint(value, this.length);
  }

  #text(tag: number, text: string): void {
    const start = this.#open(tag);
    if (!this.#shortAscii(text)) {
      this.#reserve(Buffer.byteLength(text));
      this.length += this.#buffer.write(text, this.length);
    }
    this.#close(start);
  }

  #shortAscii(text: string): boolean {
    if (text.length > SHORT_TEXT) return false;

    const [buffer, start] = [this.#buffer, this.length];
    for (let i = 0; i < text.length; i++) {
      const code = text.charCodeAt(i);
      if (code > 0x7f) return false;
      buffer[start + i] = code;
    }
    this.length += text.length;
    return true;
  }

  #raw(bytes: Uint8Array): void {
    this.#reserve(bytes.length);
    this.#buffer.set(bytes, this.length);
    this.length += bytes.length;
  }

  /** Starts a field whose length is not known yet, with one byte for it. */
  #open(tag: number): number {
    this.#reserve(SHORT_TEXT);
    this.#buffer[this.length] = tag;
    return (this.length += 2);
  }

  #close(start: number): void {
    const size = this.length - start;
    if (size > 0x7f) {
      const extraBytes = Math.floor((31 - Math.clz32(size)) / 7);
      this.#reserve(extraBytes);
      this.#buffer.copyWithin(start + extraBytes, start, this.length);
      this.length += extraBytes;
    }
    this.#varint(size, start - 1);
  }

  /** Returns where it ends. */
  #varint(value: number, start: number): number {
    let at = start;
    let rest = value;
    for (; rest > 0x7f; rest = Math.floor(rest / 0x80)) this.#buffer[at++] = (rest & 0x7f) | 0x80;
    this.#buffer[at] = rest;
    return at + 1;
  }

  #reserve(bytes: number): void {
    const needed = this.length + bytes + SLACK;
    if (needed <= this.#buffer.length) return;

    const larger = Buffer.allocUnsafe(Math.max(needed, 2 * this.#buffer.length));
    this.#buffer.copy(larger, 0, 0, this.length);
    this.#buffer = larger;
  }
}
