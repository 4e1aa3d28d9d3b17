import { isList, isObject, type Value } from "./value.js";

const MAX_NAME_LENGTH = 200;
/** A longer list of plain values becomes children, since it might not fit in one node. */
const MAX_LIST_PROPERTY = 10_000;

/** When nested data becomes a tree: whether a value is a child, rather than a property. */
export function needsNode(value: Value): boolean {
  if (isList(value)) return value.length > MAX_LIST_PROPERTY || value.some(needsNode);
  return isObject(value);
}

/** A node's name for any text. */
export function nameForKey(text: string): string {
  if (text === "") return "_";
  if (text === "." || text === "..") return text.replaceAll(".", "%2E");
  return text.slice(0, MAX_NAME_LENGTH).replaceAll("/", "%2F").replaceAll("\0", "%00").toWellFormed();
}
