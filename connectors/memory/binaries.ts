import { createHash } from "node:crypto";
import { Binary, GraftwayError, isList, isObject, type Properties, type Value } from "../sdk/index.js";

/** Reads every upload among these properties to its end, and returns them with the bytes inside. */
export async function receiveUploads(
  properties: Properties,
  maxBytes: number,
  signal: AbortSignal,
): Promise<Properties> {
  async function receive(value: Value): Promise<Value> {
    if (value instanceof Binary) return readWhole(value, maxBytes, signal);
    if (isObject(value)) return receiveUploads(value, maxBytes, signal);
    if (!isList(value)) return value;

    const items: Value[] = [];
    for (const item of value) items.push(await receive(item));
    return items;
  }

  const received: [string, Value][] = [];
  for (const [name, value] of Object.entries(properties)) received.push([name, await receive(value)]);
  return Object.fromEntries(received);
}

async function readWhole(upload: Binary, maxBytes: number, signal: AbortSignal): Promise<Binary> {
  const [sha256, sha1] = [createHash("sha256"), createHash("sha1")];
  const chunks: Uint8Array[] = [];
  let size = 0;

  for await (const chunk of upload.bytes()) {
    signal.throwIfAborted();
    size += chunk.length;
    if (size > maxBytes) throw sourceFull(maxBytes);

    sha256.update(chunk);
    sha1.update(chunk);
    chunks.push(chunk);
  }
  return new Binary({ data: Buffer.concat(chunks), sha256: sha256.digest("hex"), sha1: sha1.digest("hex") });
}

/** Leaves a binary property's bytes to `read`. One inside a list or object has no name to be read by. */
export function withHandles(properties: Properties): Properties {
  const entries = Object.entries(properties).map(([name, value]): [string, Value] => {
    if (!(value instanceof Binary)) return [name, value];
    return [name, new Binary({ size: value.size, sha256: value.sha256, sha1: value.sha1 })];
  });
  return Object.fromEntries(entries);
}

export function sourceFull(maxBytes: number): GraftwayError {
  return new GraftwayError(
    "exhausted",
    `This would take the memory source past its ${maxBytes} bytes. Remove something, or raise its maxSize.`,
  );
}
