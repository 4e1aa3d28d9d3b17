import type { WriteOperation } from "../../connectors/sdk/write.js";
import { Binary } from "../../model/binary.js";
import {
  leavesOf,
  mapLeaves,
  mapProperties,
  type Properties,
  someInstance,
  type Value,
} from "../../model/value.js";

export function binariesIn(properties: Properties): Binary[] {
  return holdsBinaries(properties) ? leavesOf(properties).filter(isBinary) : [];
}

export function holdsBinaries(properties: Properties): boolean {
  return someInstance(properties, isBinary);
}

function isBinary(value: Value): value is Binary {
  return value instanceof Binary;
}

export function mapBinaries(
  properties: Properties,
  convert: (binary: Binary, name: string) => Binary,
): Properties {
  return mapProperties(properties, (value, name) =>
    mapLeaves(value, (leaf) => (leaf instanceof Binary ? convert(leaf, name) : leaf)),
  );
}

/** The properties that a write sets. */
export function propertiesOf(write: WriteOperation): Properties {
  if (write.op === "create") return write.properties;
  return write.op === "patch" ? write.set : {};
}

export function withProperties(write: WriteOperation, properties: Properties): WriteOperation {
  if (write.op === "create") return { ...write, properties };
  return write.op === "patch" ? { ...write, set: properties } : write;
}

/** A stream can be sent only once, so a write that carries one cannot be tried again. */
export function carriesStream(write: WriteOperation): boolean {
  return hasStream(propertiesOf(write));
}

export function hasStream(properties: Properties): boolean {
  return someInstance(properties, (leaf) => leaf instanceof Binary && leaf.open !== undefined && !leaf.data);
}

/** All of a stream in memory. Undefined as soon as it has more than `maxBytes`. */
export async function collectBytes(
  bytes: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
  maxBytes: number,
): Promise<Buffer | undefined> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of bytes) {
    size += chunk.length;
    if (size > maxBytes) return undefined;
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}
