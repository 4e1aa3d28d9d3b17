import { createHash } from "node:crypto";
import type { Path } from "../../../model/path.js";
import { printSegment } from "../../../model/segment.js";

/** Bytes of UTF-8 in a key. Pass users' text through `digest` or `pathKey`, so that it always fits. */
export const MAX_KEY_BYTES = 3800;

/** Joins parts so that keys sort part by part, and `keyOf(a)` is a prefix of exactly the keys that start with `a`. */
export function keyOf(...parts: readonly string[]): string {
  return parts.map((part) => `${part}\u0001`).join("");
}

export function firstKeyPart(key: string): string {
  return key.slice(0, key.indexOf("\u0001"));
}

/** A whole number from 0, as a key part that sorts by value. */
export function numberKey(value: number): string {
  return String(value).padStart(16, "0");
}

/** Any text, as a short key part. */
export function digest(text: string): string {
  return createHash("sha256").update(text).digest("base64url").slice(0, 22);
}

/** A path as the end of a key. It is a prefix of exactly its descendants' keys, and fits at any depth. */
export function pathKey(path: Path): string {
  return path.segments.map((segment) => digest(printSegment(segment)).slice(0, 13)).join("");
}
