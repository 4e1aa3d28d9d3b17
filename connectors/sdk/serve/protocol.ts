// What both ends of ConnectorService agree on, beyond the messages.

import type { Writable } from "node:stream";

/** Set for a plugin that a gateway starts: the address to listen on. */
export const LISTEN_VARIABLE = "GRAFTWAY_PLUGIN_LISTEN";

/** The reason of a call to a plugin that has not had Open since it started. Nothing was done. */
export const NOT_OPEN = "NOT_OPEN";

export const CAPABILITIES = [
  "locate",
  "realPath",
  "getMany",
  "read",
  "write",
  "isAtomic",
  "holds",
  "watch",
  "search",
] as const;

export type Capability = (typeof CAPABILITIES)[number];

const MAX_CHUNK = 256 * 1024;

/** The same bytes, in pieces that fit any receiver's messages. */
export async function* chunksOf(bytes: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  for await (const piece of bytes) {
    for (let start = 0; start < piece.length; start += MAX_CHUNK)
      yield piece.subarray(start, start + MAX_CHUNK);
  }
}

/** Waits until a message has left. A write to a call that has ended never calls back: hence the signal. */
export async function send(call: Writable, message: unknown, ended: AbortSignal): Promise<void> {
  ended.throwIfAborted();
  await new Promise<void>((resolve) => {
    const finish = (): void => {
      ended.removeEventListener("abort", finish);
      resolve();
    };
    ended.addEventListener("abort", finish);
    call.write(message, finish);
  });
  ended.throwIfAborted();
}
