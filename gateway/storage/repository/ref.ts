import { randomBytes } from "node:crypto";
import { GraftwayError, quote } from "../../../model/error.js";

/** The id of every workspace's root. */
export const ROOT_ID = "00000000-0000-4000-8000-000000000000";

const MAX_ID_LENGTH = 256;

/**
 * Names one stored node of a workspace: its id, a slash and a serial number. An id is not enough, because a
 * removed node that awaits its purge, or one in a draft, may have the same id as one in the tree.
 */
export type Ref = string;

export function refOf(id: string, serial: number): Ref {
  return `${id}/${serial.toString(36)}`;
}

/** The id that clients know the node by. */
export function idOf(ref: Ref): string {
  return ref.slice(0, ref.indexOf("/"));
}

/** The part that is short, and unique in the workspace. */
export function serialOf(ref: Ref): string {
  return ref.slice(ref.indexOf("/") + 1);
}

export function serialNumberOf(ref: Ref): number {
  return parseInt(serialOf(ref), 36);
}

/** Printing the time costs more than all the rest of an id. */
let last = { now: NaN, prefix: "" };

const RANDOM_DIGITS = 19;
/** Hex digits for many ids, drawn at once. `randomUUID` would take several times as long. */
let pool = { digits: "", used: 0 };

/** A UUID of version 7. Ids made at one time sort together, so storing them touches few pages. */
export function newId(now: number): string {
  if (now !== last.now) {
    const time = Math.floor(now).toString(16).padStart(12, "0");
    last = { now, prefix: `${time.slice(0, 8)}-${time.slice(8)}-7` };
  }
  if (pool.used === pool.digits.length)
    pool = { digits: randomBytes(64 * RANDOM_DIGITS).toString("hex"), used: 0 };

  const { digits, used: at } = pool;
  pool.used += RANDOM_DIGITS;
  const variant = "89ab".charAt(parseInt(digits.charAt(at), 16) % 4);
  return `${last.prefix}${digits.slice(at + 1, at + 4)}-${variant}${digits.slice(at + 4, at + 7)}-${digits.slice(at + 7, pool.used)}`;
}

/** Other repositories' ids are not always UUIDs. */
export function isId(text: string): boolean {
  return text !== "" && text.length <= MAX_ID_LENGTH && !/[/\p{Cc}\p{Cs}]/u.test(text);
}

export function checkId(text: string): string {
  if (isId(text)) return text;
  throw new GraftwayError(
    "invalid",
    `${quote(text)} cannot be a node's id. Use a UUID, or up to ${MAX_ID_LENGTH} characters without "/".`,
  );
}
