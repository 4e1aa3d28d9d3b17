import { double, tagged } from "../../model/scalar.js";
import type { Properties, Value } from "../../model/value.js";
import { QueryResponse, QueryRow } from "../gen/graftway/v1/query_service.js";
import * as wire from "../gen/graftway/v1/value.js";
import * as tags from "./row-tags.js";
import { propertiesFromWire, valueFromWire } from "./value.js";

/** A varint of more bytes than this may not fit a number. */
const SAFE_VARINT = 7;

export interface QueryReply extends Omit<QueryResponse, "rows"> {
  readonly rows: Properties[];
}

/** Decodes a serialized QueryResponse. */
export function decodeQueryReply(bytes: Buffer): QueryReply {
  const reader = new RowReader(bytes);
  const rows = reader.leadingRows();
  const rest = QueryResponse.decode(bytes.subarray(reader.at));
  return { ...rest, rows: rows.concat(rest.rows.map(({ values }) => propertiesFromWire(values))) };
}

interface SeenName {
  readonly name: string;
  readonly start: number;
  readonly size: number;
}

class RowReader {
  at = 0;
  /** By column. Rows nearly always repeat the names of the row before. */
  readonly #names: SeenName[] = [];

  constructor(private readonly bytes: Buffer) {}

  leadingRows(): Properties[] {
    const rows: Properties[] = [];
    while (this.#takes(tags.ROW)) {
      const end = this.#endOfField();
      const start = this.at;
      rows.push(
        this.#row(end) ?? propertiesFromWire(QueryRow.decode(this.bytes.subarray(start, end)).values),
      );
      this.at = end;
    }
    return rows;
  }

  /** Undefined if it is laid out in any but the usual way. */
  #row(end: number): Properties | undefined {
    const row: Record<string, Value> = {};
    for (let column = 0; this.at < end; column++) {
      if (!this.#takes(tags.ENTRY)) return undefined;
      const entryEnd = this.#endOfField();

      const name = this.#takes(tags.ENTRY_KEY) ? this.#name(column) : undefined;
      if (name === undefined || name === "__proto__") return undefined;
      if (!this.#takes(tags.ENTRY_VALUE) || this.#endOfField() !== entryEnd) return undefined;

      const start = this.at;
      const value = this.#plainValue(entryEnd);
      const isRead = value !== undefined && this.at === entryEnd;
      row[name] = isRead ? value : valueFromWire(wire.Value.decode(this.bytes.subarray(start, entryEnd)));
      this.at = entryEnd;
    }
    return row;
  }

  #name(column: number): string {
    const { bytes } = this;
    const size = this.#varint();
    const start = this.at;
    this.at += size;

    const seen = this.#names[column];
    if (seen?.size === size) {
      let same = 0;
      while (same < size && bytes[start + same] === bytes[seen.start + same]) same++;
      if (same === size) return seen.name;
    }

    const name = bytes.toString("utf8", start, this.at);
    this.#names[column] = { name, start, size };
    return name;
  }

  #plainValue(end: number): Value | undefined {
    switch (this.bytes[this.at++]) {
      case tags.STRING:
        return this.#text();
      case tags.TAGGED:
        return this.#takes(tags.TAGGED_SECOND_BYTE) ? this.#tagged(this.#endOfField()) : undefined;
      case tags.LONG:
        return end - this.at <= SAFE_VARINT ? this.#varint() : undefined;
      case tags.DOUBLE:
        this.at += 8;
        return double(this.bytes.readDoubleLE(this.at - 8));
      case tags.BOOLEAN:
        return this.#varint() !== 0;
      case tags.NULL:
        this.#varint();
        return null;
      case tags.DATE:
        return this.#date(this.#endOfField());
      default:
        return undefined;
    }
  }

  #text(): string {
    const end = this.#endOfField();
    const text = this.bytes.toString("utf8", this.at, end);
    this.at = end;
    return text;
  }

  #tagged(end: number): Value | undefined {
    if (!this.#takes(tags.TAG)) return undefined;

    const tag = this.#text();
    return tagged(tag, this.at < end && this.#takes(tags.TAGGED_TEXT) ? this.#text() : "");
  }

  /** Undefined before 1970, where the seconds take all 64 bits. */
  #date(end: number): Date | undefined {
    const seconds = this.at < end && this.#takes(tags.SECONDS) ? this.#varint() : 0;
    const nanos = this.at < end && this.#takes(tags.NANOS) ? this.#varint() : 0;
    return seconds > Number.MAX_SAFE_INTEGER ? undefined : new Date(seconds * 1000 + Math.floor(nanos / 1e6));
  }

  #takes(tag: number): boolean {
    if (this.bytes[this.at] !== tag) return false;
    this.at++;
    return true;
  }

  /** Reads a field's length. */
  #endOfField(): number {
    const end = this.#varint() + this.at;
    if (end <= this.bytes.length) return end;
    throw new RangeError("A field runs past the end of its message.");
  }

  #varint(): number {
    let value = 0;
    for (let scale = 1; ; scale *= 0x80) {
      const byte = this.bytes[this.at++] ?? 0;
      value += (byte & 0x7f) * scale;
      if (byte < 0x80) return value;
    }
  }
}
