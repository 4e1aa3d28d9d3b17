import { convert, type TargetType, textOf } from "../../../../model/convert.js";
import type { Value } from "../../../../model/value.js";
import { idOfKey, isReference, OWN_KEY_PREFIX } from "../../../base/references.js";

const IDENTIFIER_PATH = /^\[([\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12})\]$/i;

/** JCR's name for each of its property types. */
export const JCR_TYPES: ReadonlyMap<TargetType, string> = new Map([
  ["string", "String"],
  ["binary", "Binary"],
  ["long", "Long"],
  ["double", "Double"],
  ["decimal", "Decimal"],
  ["date", "Date"],
  ["boolean", "Boolean"],
  ["name", "Name"],
  ["path", "Path"],
  ["reference", "Reference"],
  ["weakReference", "WeakReference"],
  ["uri", "URI"],
]);

/** A single value as files hold it. A reference is a bare UUID, or else a whole key, which has a colon. */
export function printScalar(value: Value): string {
  if (Object.is(value, -0)) return "-0.0";

  const id = isReference(value) ? idOfKey(value.text) : undefined;
  return id && !/[:\s]/.test(id) ? id : (textOf(value) ?? "");
}

export function parseScalar(text: string, type: TargetType): Value {
  if (type === "path") return convert(text.replace(IDENTIFIER_PATH, `[${OWN_KEY_PREFIX}$1]`), type);
  if (type !== "reference" && type !== "weakReference") return convert(text, type);

  const isKey = text.includes(":") || text.trim() === "";
  return convert(isKey ? text : OWN_KEY_PREFIX + text.trim(), type);
}
