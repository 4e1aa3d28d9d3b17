import { GraftwayError } from "../../model/error.js";

/** Text is stored as UTF-8. Node's and the web's readable streams are async iterables. */
export type Content =
  string | Uint8Array | AsyncIterable<string | Uint8Array> | Iterable<string | Uint8Array>;

type Part<Header> =
  | { $case: "header"; value: Header }
  | { $case: "data"; value: Uint8Array }
  | { $case: "finish"; value: object };

const MAX_CHUNK = 256 * 1024;

/** The final marker follows only if the content ended well, so a failed source stores nothing. */
export async function* uploadMessages<Header>(
  header: Header,
  content: Content,
  onProgress?: (bytes: number) => void,
): AsyncGenerator<{ part: Part<Header> }, void> {
  yield { part: { $case: "header", value: header } };

  let sent = 0;
  const pieces = typeof content === "string" || content instanceof Uint8Array ? [content] : content;
  for await (const piece of pieces) {
    const bytes = bytesOf(piece);
    for (let start = 0; start < bytes.length; start += MAX_CHUNK) {
      const chunk = bytes.subarray(start, start + MAX_CHUNK);
      yield { part: { $case: "data", value: chunk } };

      sent += chunk.length;
      onProgress?.(sent);
    }
  }
  yield { part: { $case: "finish", value: {} } };
}

function bytesOf(piece: unknown): Uint8Array {
  if (typeof piece === "string") return Buffer.from(piece);
  if (piece instanceof Uint8Array) return piece;
  throw new GraftwayError("invalid", "Content must be made of strings or bytes. Nothing was stored.");
}
