import { DELIMITED, END_GROUP, FIXED_32, FIXED_64, START_GROUP, VARINT } from "./tags.js";

/** A few milliseconds of the densest values. */
const BYTES_PER_STEP = 2 ** 16;
const MAX_VARINT_BYTES = 10;
const MAX_TAG = 2 ** 32 - 1;

/** Up to this length, looking for bytes beyond ASCII beats a call into Node. */
const SHORT_TEXT = 128;
/** A text that is cut from a window keeps the whole window alive, so windows are small. */
const WINDOW_BYTES = 512;

const SHORT_NAME = 40;
/** Recent names, by a hash of their bytes. V8 adds a property far faster under a string that it has seen. */
const recentNames = new Array<string>(1024).fill("");

/** The bytes are not protobuf, as opposed to a message that says something invalid. */
export class MalformedMessage extends RangeError {}

/**
 * Reads protobuf fields from the front of a buffer to its end. A message is read by a loop over `hasField(end)` that
 * switches on `tag()`, and calls `skip` for a tag that it does not know.
 */
export class FieldReader {
  at = 0;
  #pauseAt = BYTES_PER_STEP;
  #window = "";
  #windowStart = 0;

  /** Unless `isExact`, a whole double is read as a bare number. */
  constructor(
    readonly bytes: Buffer,
    readonly isExact = true,
  ) {}

  /** True once for each step's worth of work. */
  isPauseDue(): boolean {
    if (this.at < this.#pauseAt) return false;
    this.#pauseAt = this.at + BYTES_PER_STEP;
    return true;
  }

  /** Whether the message that ends here has another field. */
  hasField(end: number): boolean {
    if (this.at > end) throw pastTheEnd();
    return this.at < end;
  }

  tag(): number {
    return this.#varint();
  }

  /** Passes the next tag if it is this one, which must take one byte. */
  takes(tag: number, end: number): boolean {
    if (this.at >= end || this.bytes[this.at] !== tag) return false;
    this.at++;
    return true;
  }

  /** Reads a field's length, and returns where the field ends. */
  enter(): number {
    const end = this.#varint() + this.at;
    if (end > this.bytes.length) throw pastTheEnd();
    return end;
  }

  /** The content of a delimited field. It shares the message's memory. */
  delimited(): Buffer {
    const end = this.enter();
    return this.bytes.subarray(this.at, (this.at = end));
  }

  boolean(): boolean {
    return this.int64() !== 0;
  }

  /** A number where that is exact, else a bigint. */
  int64(): number | bigint {
    const start = this.at;
    const small = this.#varint();
    if (small <= Number.MAX_SAFE_INTEGER) return small;

    let bits = 0n;
    for (let at = this.at - 1; at >= start; at--) bits = (bits << 7n) | BigInt((this.bytes[at] ?? 0) & 0x7f);
    const large = BigInt.asIntN(64, bits);
    return Number.isSafeInteger(Number(large)) ? Number(large) : large;
  }

  int32(): number {
    const value = this.int64();
    return typeof value === "number" ? value | 0 : Number(BigInt.asIntN(32, value));
  }

  double(): number {
    if (this.at + 8 > this.bytes.length) throw pastTheEnd();
    this.at += 8;
    return this.bytes.readDoubleLE(this.at - 8);
  }

  text(): string {
    const { bytes } = this;
    const end = this.enter();
    const start = this.at;
    this.at = end;
    if (end - start > SHORT_TEXT) return bytes.toString("utf8", start, end);

    let bits = 0;
    for (let at = start; at < end; at++) bits |= bytes[at] ?? 0;
    return bits > 0x7f ? bytes.toString("utf8", start, end) : this.#ascii(start, end);
  }

  /** A text that is likely to come again, such as the name of a property or a type. */
  name(): string {
    const { bytes } = this;
    const end = this.enter();
    const start = this.at;
    this.at = end;
    if (end - start > SHORT_NAME) return bytes.toString("utf8", start, end);

    let hash = 0;
    for (let at = start; at < end; at++) hash = (hash * 31 + (bytes[at] ?? 0)) & 0xffff;
    const slot = hash % recentNames.length;

    const recent = recentNames[slot] ?? "";
    return spells(bytes, start, end, recent)
      ? recent
      : (recentNames[slot] = bytes.toString("utf8", start, end));
  }

  /** Passes the content of the field whose tag was just read. */
  skip(tag: number): void {
    let openGroups = 0;
    for (let next = tag; ; next = this.tag()) {
      if (next < 8 || next > MAX_TAG) throw new MalformedMessage(`${next} is not the tag of a field`);

      const type = next & 7;
      if (type === VARINT) this.#varint();
      else if (type === DELIMITED) this.at = this.enter();
      else if (type === FIXED_64) this.at += 8;
      else if (type === FIXED_32) this.at += 4;
      else if (type === START_GROUP) openGroups++;
      else if (type === END_GROUP && openGroups > 0) openGroups--;
      else throw new MalformedMessage(`${next} is not the tag of a field`);

      if (openGroups === 0) return;
    }
  }

  /** One call into Node makes a window of text, and the short texts in it are cut from that. */
  #ascii(start: number, end: number): string {
    if (start < this.#windowStart || end > this.#windowStart + this.#window.length) {
      this.#window = this.bytes.toString("latin1", start, start + WINDOW_BYTES);
      this.#windowStart = start;
    }
    return this.#window.slice(start - this.#windowStart, end - this.#windowStart);
  }

  /** Exact up to 2^53. */
  #varint(): number {
    const first = this.bytes[this.at] ?? 0x80;
    if (first > 0x7f) return this.#longVarint();
    this.at++;
    return first;
  }

  #longVarint(): number {
    let value = 0;
    for (let count = 0, scale = 1; count < MAX_VARINT_BYTES; count++, scale *= 0x80) {
      const byte = this.bytes[this.at++];
      if (byte === undefined) throw pastTheEnd();

      value += (byte & 0x7f) * scale;
      if (byte < 0x80) return value;
    }
    throw new MalformedMessage(`a number has more than ${MAX_VARINT_BYTES} bytes`);
  }
}

/**
 * Calls `read` for each field with this tag in the message that ends at `end`. Returns the bytes of the other
 * fields, which are few and small, for the generated code to decode.
 */
export function readEach(reader: FieldReader, end: number, wanted: number, read: () => void): Buffer {
  const others: Buffer[] = [];
  let start = reader.at;
  while (reader.hasField(end)) {
    const fieldStart = reader.at;
    const tag = reader.tag();
    if (tag !== wanted) {
      reader.skip(tag);
      continue;
    }

    if (fieldStart > start) others.push(reader.bytes.subarray(start, fieldStart));
    read();
    start = reader.at;
  }

  const last = reader.bytes.subarray(start, end);
  return others.length === 0 ? last : Buffer.concat([...others, last]);
}

/** Whether the bytes are this text, and all ASCII. */
function spells(bytes: Buffer, start: number, end: number, text: string): boolean {
  if (text.length !== end - start) return false;

  for (let i = 0; i < text.length; i++) {
    const code = text.charCodeAt(i);
    if (code !== bytes[start + i] || code > 0x7f) return false;
  }
  return true;
}

function pastTheEnd(): MalformedMessage {
  return new MalformedMessage("a field runs past the end of its message");
}
