import { GraftwayError, quote } from "../../../../model/error.js";
import { compareText } from "../../../../model/name.js";
import { MAX_KEY_BYTES } from "../keys.js";
import type { Range, Table } from "../store.js";
import type { IdRange } from "./backend.js";

const SEPARATOR = "\u0001";
const LAST_CODE_POINT = 0x10ffff;

/** Every table lies within it. A back end may keep records of its own below. */
export const EVERY_ID = { from: SEPARATOR, to: String.fromCodePoint(LAST_CODE_POINT) };

/** All tables share one map, in which a record's id is its table's name and then its key. */
export function recordId(table: Table<unknown>, key: string): string {
  if (key.length > MAX_KEY_BYTES / 3 && Buffer.byteLength(key) > MAX_KEY_BYTES) {
    throw new GraftwayError(
      "exhausted",
      `A key in the store may have ${MAX_KEY_BYTES} bytes, and ${quote(key)} in ${table.name} has more.`,
    );
  }

  // The check makes V8 copy a concatenated string into one piece. The id needs that anyway, and the key does not.
  const id = table.name + SEPARATOR + key;
  if (!id.isWellFormed()) throw new GraftwayError("invalid", `${quote(key)} is not valid Unicode.`);
  return id;
}

export function tableNameOf(id: string): string {
  return id.slice(0, id.indexOf(SEPARATOR));
}

export function keyIn(table: Table<unknown>, id: string): string {
  return id.slice(table.name.length + SEPARATOR.length);
}

export function idRangeOf(table: Table<unknown>, range: Range): IdRange {
  const prefix = recordId(table, range.prefix ?? "");
  let [from, to] = [prefix, pastPrefix(prefix)];

  if (range.after !== undefined) {
    const next = justAfter(recordId(table, range.after));
    if (compareText(next, from) > 0) from = next;
  }
  if (range.before !== undefined) {
    const before = recordId(table, range.before);
    if (compareText(before, to) < 0) to = before;
  }
  return { from, to, reverse: range.reverse ?? false, limit: range.limit };
}

/** The first record of the first table after `previous`. */
export function nextTableRange(previous: Table<unknown> | undefined): IdRange {
  const from = previous ? pastPrefix(recordId(previous, "")) : EVERY_ID.from;
  return { from, to: EVERY_ID.to, reverse: false, limit: 1 };
}

export function justAfter(id: string): string {
  return `${id}\0`;
}

/** The least text above all that start with `prefix`. */
function pastPrefix(prefix: string): string {
  const pair = prefix.codePointAt(prefix.length - 2) ?? 0;
  const last = pair > 0xffff ? pair : prefix.charCodeAt(prefix.length - 1);
  const rest = prefix.slice(0, last > 0xffff ? -2 : -1);
  if (last === LAST_CODE_POINT) return pastPrefix(rest);

  // Surrogates are not characters.
  return rest + String.fromCodePoint(last === 0xd7ff ? 0xe000 : last + 1);
}
