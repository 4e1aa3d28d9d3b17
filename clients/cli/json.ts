import { Binary } from "../../model/binary.js";
import type { Node } from "../typescript/values.js";
import { visible } from "./output.js";

/** Plain JSON on one line. What a JSON number cannot hold exactly is a string, and so are dates. */
export function jsonLine(value: unknown): string {
  return visible(JSON.stringify(value, plain));
}

export function nodeJson(node: Node): object {
  const { key, path, name, primaryType, mixinTypes, etag, properties, placeholder } = node;
  return { key, path, name, primaryType, mixinTypes, etag, properties, ...(placeholder && { placeholder }) };
}

function plain(_name: string, value: unknown): unknown {
  if (typeof value === "bigint") return String(value);
  if (typeof value === "number" && !Number.isFinite(value)) return String(value);
  if (value instanceof Binary) return { size: value.size, sha256: value.sha256, sha1: value.sha1 };
  return value;
}
