import { Binary } from "../../../model/binary.js";
import { GraftwayError, quote } from "../../../model/error.js";
import type { Path } from "../../../model/path.js";
import {
  leavesOf,
  mapLeaves,
  mapProperties,
  type Properties,
  someInstance,
  type Value,
} from "../../../model/value.js";
import type { WriteOperation } from "../../sdk/write.js";
import { MAX_DOCUMENT_BYTES } from "../bson/write.js";

/** A document holds its binaries, so uploads are read in first: once, however often a transaction is tried. */
export async function withInlineBinaries(operation: WriteOperation): Promise<WriteOperation> {
  const { path } = operation;
  if (operation.op === "create")
    return { ...operation, properties: await inline(operation.properties, path) };
  if (operation.op === "patch") return { ...operation, set: await inline(operation.set, path) };
  return operation;
}

export function hasUpload(operation: WriteOperation): boolean {
  if (operation.op === "create") return someInstance(operation.properties, isUpload);
  return operation.op === "patch" && someInstance(operation.set, isUpload);
}

function isUpload(leaf: Value): boolean {
  return leaf instanceof Binary && !leaf.data;
}

export function tooLarge(path: Path): GraftwayError {
  return new GraftwayError(
    "exhausted",
    `${quote(path.toString())} would be over MongoDB's 16 MiB for a document. Keep large content in a GridFS bucket.`,
  );
}

async function inline(properties: Properties, path: Path): Promise<Properties> {
  const inlined = new Map<Value, Binary>();
  let size = 0;

  for (const leaf of leavesOf(properties)) {
    if (!(leaf instanceof Binary) || leaf.data || inlined.has(leaf)) continue;

    const pieces = [];
    for await (const piece of leaf.bytes()) {
      size += piece.length;
      if (size > MAX_DOCUMENT_BYTES) throw tooLarge(path);
      pieces.push(piece);
    }
    inlined.set(leaf, new Binary({ data: Buffer.concat(pieces) }));
  }

  if (inlined.size === 0) return properties;
  return mapProperties(properties, (value) => mapLeaves(value, (leaf) => inlined.get(leaf) ?? leaf));
}
