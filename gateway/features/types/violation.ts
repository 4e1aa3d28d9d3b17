import { textOf } from "../../../model/convert.js";
import { GraftwayError, quote } from "../../../model/error.js";
import type { Path } from "../../../model/path.js";
import { typed, type Value } from "../../../model/value.js";

export type TypeRequirement =
  | "type"
  | "undefined-property"
  | "property-type"
  | "multiple"
  | "constraint"
  | "mandatory"
  | "protected"
  | "child"
  | "same-name-sibling";

/** `text` goes on from the node's path. `item` is the property or child concerned. */
export function violation(path: Path, rule: TypeRequirement, item: string, text: string): GraftwayError {
  return new GraftwayError("invalid", `${path} ${text}`, {
    reason: "TYPE_VIOLATION",
    metadata: { path: path.toString().slice(0, 500), rule, item: item.slice(0, 200) },
  });
}

/** `the long 7`, `the string "x"`, `a list`. */
export function describeValue(value: Value): string {
  const found = typed(value);
  if (found.type === "binary") return `a binary of ${found.value.size ?? "as yet uncounted"} bytes`;

  const text = textOf(value);
  if (text === undefined) return found.type === "object" ? "an object" : `a ${found.type}`;
  const isBare = ["long", "double", "boolean", "date"].includes(found.type);
  return `the ${found.type} ${isBare ? text : quote(text)}`;
}

/** The first few, for a message. */
export function someOf(texts: readonly string[], separator: string): string {
  const unique = [...new Set(texts)];
  const shown = unique.slice(0, 8).map((text) => `'${text.length > 100 ? `${text.slice(0, 100)}…` : text}'`);
  return [...shown, ...(unique.length > shown.length ? ["…"] : [])].join(separator);
}
