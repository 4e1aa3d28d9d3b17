import { Binary } from "./binary.js";
import type { Node } from "./node.js";
import type { Path } from "./path.js";

interface ListedNode extends Omit<Node, "path" | "parentKey"> {
  readonly path: Path | string;
  /** A mount whose source did not answer in time. */
  readonly placeholder?: boolean;
}

/** Plain JSON on one line. What a JSON number cannot hold exactly is a string, and so are dates. */
export function printJson(value: unknown): string {
  return JSON.stringify(value, plain);
}

/** The fields of a node that the command line and the HTTP API show. */
export function nodeJson(node: ListedNode): object {
  const { key, path, name, primaryType, mixinTypes, etag, properties, placeholder } = node;
  return { key, path, name, primaryType, mixinTypes, etag, properties, ...(placeholder && { placeholder }) };
}

function plain(_name: string, value: unknown): unknown {
  if (typeof value === "bigint") return String(value);
  if (typeof value === "number" && !Number.isFinite(value)) return String(value);
  if (value instanceof Binary) return { size: value.size, sha256: value.sha256, sha1: value.sha1 };
  return value;
}
