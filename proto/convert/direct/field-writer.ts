/** Room for a tag, a length and a number. */
const SLACK = 32;
/** Up to this length, a loop beats a call into Node. */
const SHORT_TEXT = 48;
/** Up to this length, a text gets room for three bytes a character, which saves measuring it. */
const UNMEASURED_TEXT = 2 ** 14;
/** A few milliseconds of the densest values. */
const BYTES_PER_STEP = 2 ** 17;

/** Appends protobuf fields to a growing buffer. */
export class FieldWriter {
  #buffer: Buffer;
  #length = 0;
  #pauseAt = BYTES_PER_STEP;

  constructor(capacity = 512) {
    this.#buffer = Buffer.allocUnsafe(capacity);
  }

  get length(): number {
    return this.#length;
  }

  /** What has been written. It shares the writer's memory. */
  bytes(start = 0, end = this.#length): Buffer {
    return this.#buffer.subarray(start, end);
  }

  /** Takes back all that was written after the first `length` bytes. */
  truncate(length: number): void {
    this.#pauseAt -= this.#length - length;
    this.#length = length;
  }

  /** True once for each step's worth of work. */
  isPauseDue(): boolean {
    if (this.#length < this.#pauseAt) return false;
    this.#pauseAt = this.#length + BYTES_PER_STEP;
    return true;
  }

  /** Starts a field whose length is not known yet, with one byte for it. Pass the result to `close`. */
  open(tag: number): number {
    this.#tag(tag);
    return ++this.#length;
  }

  close(start: number): void {
    const size = this.#length - start;
    if (size <= 0x7f) this.#buffer[start - 1] = size;
    else this.#closeLong(start, size);
  }

  /** A whole number of up to 64 bits. */
  integer(tag: number, value: number | bigint): void {
    this.#tag(tag);
    if (typeof value === "number" && value >= 0) {
      this.#length = this.#varint(value, this.#length);
      return;
    }

    let rest = BigInt.asUintN(64, BigInt(value));
    for (; rest > 0x7fn; rest >>= 7n) this.#buffer[this.#length++] = Number(rest & 0x7fn) | 0x80;
    this.#buffer[this.#length++] = Number(rest);
  }

  double(tag: number, value: number): void {
    this.#tag(tag);
    this.#length = this.#buffer.writeDoubleLE(value, this.#length);
  }

  /** Writes nothing for false, which is the default. */
  flag(tag: number, value: boolean | undefined): void {
    if (value) this.integer(tag, 1);
  }

  text(tag: number, text: string): void {
    if (text.length <= SHORT_TEXT && tag <= 0x7f && this.#shortAscii(tag, text)) return;

    const start = this.open(tag);
    this.#reserve(text.length <= UNMEASURED_TEXT ? 3 * text.length : Buffer.byteLength(text));
    this.#length += this.#buffer.write(text, this.#length);
    this.close(start);
  }

  /** Writes nothing for the empty text, which is the default. */
  textIfAny(tag: number, text: string | undefined): void {
    if (text) this.text(tag, text);
  }

  texts(tag: number, texts: readonly string[] | undefined): void {
    if (texts) for (const text of texts) this.text(tag, text);
  }

  /** A field that holds bytes, or a message that is already encoded. */
  delimited(tag: number, bytes: Uint8Array): void {
    this.#tag(tag);
    this.#length = this.#varint(bytes.length, this.#length);
    this.append(bytes);
  }

  /** Fields that are already encoded. */
  append(bytes: Uint8Array): void {
    this.#reserve(bytes.length);
    this.#buffer.set(bytes, this.#length);
    this.#length += bytes.length;
  }

  #tag(tag: number): void {
    this.#reserve(0);
    if (tag <= 0x7f) this.#buffer[this.#length++] = tag;
    else this.#length = this.#varint(tag, this.#length);
  }

  /** Writes nothing unless the text is all ASCII. */
  #shortAscii(tag: number, text: string): boolean {
    const size = text.length;
    this.#reserve(size);

    const buffer = this.#buffer;
    const start = this.#length + 2;
    let bits = 0;
    for (let i = 0; i < size; i++) {
      const code = text.charCodeAt(i);
      bits |= code;
      buffer[start + i] = code;
    }
    if (bits > 0x7f) return false;

    buffer[start - 2] = tag;
    buffer[start - 1] = size;
    this.#length = start + size;
    return true;
  }

  /** Moves a field's content up, to make room for a length of several bytes. */
  #closeLong(start: number, size: number): void {
    const extraBytes = Math.floor((31 - Math.clz32(size)) / 7);
    this.#reserve(extraBytes);
    this.#buffer.copyWithin(start + extraBytes, start, this.#length);
    this.#length += extraBytes;
    this.#varint(size, start - 1);
    // Moving bytes is work too, though far less than encoding them.
    this.#pauseAt -= size >> 7;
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
    const needed = this.#length + bytes + SLACK;
    if (needed > this.#buffer.length) this.#grow(needed);
  }

  #grow(needed: number): void {
    const larger = Buffer.allocUnsafe(Math.max(needed + (needed >> 3), 2 * this.#buffer.length));
    this.#buffer.copy(larger, 0, 0, this.#length);
    this.#buffer = larger;
  }
}
