import { Binary } from "./binary.js";
import type { Node } from "./node.js";
import { Scalar } from "./scalar.js";
import { isList, type Value } from "./value.js";

// Tags and length prefixes, with room for the largest number.
const FRAMING = 20;
const HASHES = 128;

/** Bytes that a value takes on the wire, at most. */
export function sizeOfValue(value: Value): number {
  if (typeof value === "string") return FRAMING + Buffer.byteLength(value);
  if (value === null || typeof value !== "object" || value instanceof Date) return 2 * FRAMING;
  if (isList(value)) return value.reduce<number>((sum, item) => sum + sizeOfValue(item), FRAMING);
  if (value instanceof Scalar) return 2 * FRAMING + Buffer.byteLength(value.text + value.tag);
  if (value instanceof Binary) return 2 * FRAMING + HASHES + (value.data?.length ?? 0);

  let sum = FRAMING;
  for (const [name, field] of Object.entries(value))
    sum += FRAMING + Buffer.byteLength(name) + sizeOfValue(field);
  return sum;
}

/** Bytes that a node takes on the wire, at most. A character takes up to three. */
export function sizeOfNode(node: Node): number {
  const texts = [
    node.key,
    node.path.toString(),
    node.name,
    node.parentKey,
    node.primaryType,
    node.etag,
    ...node.mixinTypes,
  ];
  return texts.reduce((sum, text) => sum + FRAMING + 3 * text.length, sizeOfValue(node.properties));
}
