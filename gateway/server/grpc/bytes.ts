import type { ByteRange } from "../../../model/binary.js";
import { GraftwayError } from "../../../model/error.js";
import type { ServedCall } from "../access/served-call.js";

export const MAX_PIECE = 2 ** 20;

/** A client streams a file as one header, any number of pieces of data, and a finish. */
interface UploadMessage<Header> {
  readonly part?:
    { $case: "header"; value: Header } | { $case: "data"; value: Uint8Array } | { $case: "finish" };
}

/** Reads the first message of an upload, and gives the call the workspace that it names. */
export async function headerOf<Header extends { readonly workspace: string }>(
  requests: AsyncIterator<UploadMessage<Header>>,
  call: ServedCall,
  subject: string,
): Promise<Header> {
  const first = await requests.next();
  const part = first.done ? undefined : first.value.part;
  if (part?.$case !== "header") throw new GraftwayError("invalid", `${subject} must begin with a header.`);

  call.useWorkspace(part.value.workspace);
  return part.value;
}

/** The bytes of an upload, from the messages after its header. */
export async function* bytesOf(requests: AsyncIterable<UploadMessage<unknown>>): AsyncIterable<Uint8Array> {
  for await (const { part } of requests) {
    if (part?.$case === "finish") return;
    if (part?.$case !== "data")
      throw new GraftwayError("invalid", "After its header an upload takes only data, and then finish.");
    yield part.value;
  }
  throw new GraftwayError("invalid", "The upload ended without its finish message, so nothing was stored.");
}

export function rangeFromWire({ offset, length }: { offset: bigint; length?: bigint }): ByteRange {
  return { offset: byteCount(offset), length: length === undefined ? undefined : byteCount(length) };
}

/** Bytes in pieces that each fit a message. */
export function piecesOf(chunk: Uint8Array): Buffer[] {
  const pieces: Buffer[] = [];
  for (let at = 0; at < chunk.length; at += MAX_PIECE) {
    pieces.push(Buffer.from(chunk.buffer, chunk.byteOffset + at, Math.min(MAX_PIECE, chunk.length - at)));
  }
  return pieces;
}

/** Capped at 2^52, which no file reaches, so that an offset plus a length is still a safe integer. */
function byteCount(count: bigint): number {
  return Math.min(Number(count), 2 ** 52 - 1);
}
