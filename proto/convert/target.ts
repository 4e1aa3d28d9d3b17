import { GraftwayError } from "../../model/error.js";
import type { Namespaces } from "../../model/name.js";
import { Path } from "../../model/path.js";
import type { NodeRef } from "../gen/graftway/v1/node_service.js";

/** The oneof of `path` and `key` with which every request names its node. */
export type Target = NodeRef["target"];

export function targetToWire(path: Path | string): NonNullable<Target> {
  if (typeof path === "string") return { $case: "path", value: path };
  if (path.identifier !== undefined) return { $case: "key", value: path.identifier };
  return { $case: "path", value: path.toString() };
}

/** A canonical path, or an identifier path for a key. */
export function targetFromWire(target: Target, namespaces?: Namespaces): Path {
  if (!target?.value) throw new GraftwayError("invalid", 'Name a node: set "path" or "key".');
  return target.$case === "key" ? Path.ofKey(target.value) : pathFromWire(target.value, namespaces);
}

export function pathFromWire(text: string, namespaces?: Namespaces): Path {
  return Path.parse(text, namespaces).canonicalize();
}
