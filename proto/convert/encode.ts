import { BinaryWriter } from "@bufbuild/protobuf/wire";

/** A writer keeps its buffer, so one that has grown for a large message is let go. */
const MAX_KEPT_BYTES = 64 * 1024;

let idle: BinaryWriter | undefined;

/**
 * The bytes that `write` puts into a writer. They are not from Node's shared pool, so they are fit to be kept.
 * The writer is used again: growing a new one costs more than encoding a small message does.
 */
export function encodeWith(write: (writer: BinaryWriter) => void): Buffer {
  const writer = idle ?? new BinaryWriter();
  idle = undefined;
  write(writer);

  const bytes = writer.finish();
  if (bytes.length <= MAX_KEPT_BYTES) idle = writer;
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}
