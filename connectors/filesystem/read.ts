import fs from "node:fs";
import { promisify } from "node:util";
import type { ByteRange } from "../../model/binary.js";
import type { Path } from "../../model/path.js";
import type { Bytes } from "../sdk/connector.js";
import { absentIfMissing, cannot, explain, notAFile } from "./errors.js";
import { onDisk } from "./names.js";
import type { Tree } from "./tree.js";

const CHUNK_BYTES = 1024 * 1024;

// Should a pipe or a link have taken the file's place, opening must neither wait for it nor follow it.
const FLAGS = fs.constants.O_RDONLY | fs.constants.O_NONBLOCK | fs.constants.O_NOFOLLOW;

// A FileHandle costs more to make than a small file does to read.
const open = promisify(fs.open);
const fstat = promisify(fs.fstat);
const read = promisify(fs.read);

/** A range of up to one chunk comes at once. A longer one is a stream, which holds nothing until it is read. */
export async function readBytes(
  tree: Tree,
  path: Path,
  range: ByteRange,
  signal: AbortSignal,
): Promise<Bytes | undefined> {
  // The file is looked up before it is opened: merely opening a hard link to the store's lock file does harm.
  const real = (await tree.find(path))?.real;
  if (real === undefined) return undefined;

  const descriptor = await open(onDisk(real), FLAGS).catch(absentIfMissing);
  if (descriptor === undefined) return undefined;

  try {
    const stats = await fstat(descriptor);
    if (stats.isDirectory()) return undefined;
    if (!stats.isFile()) throw notAFile(path);

    const length = lengthOf(range, stats.size);
    if (length > CHUNK_BYTES) return stream(real, path, range, signal);
    return await readChunk(path, range.offset, length, (...where) => read(descriptor, ...where));
  } finally {
    fs.close(descriptor, () => undefined);
  }
}

async function* stream(
  real: string,
  path: Path,
  range: ByteRange,
  signal: AbortSignal,
): AsyncIterable<Uint8Array> {
  let handle: fs.promises.FileHandle | undefined;
  // A reader that is cancelled while paused never comes back for the `finally`.
  const close = (): void => void handle?.close().catch(() => undefined);
  signal.addEventListener("abort", close);

  try {
    handle = await fs.promises.open(onDisk(real), FLAGS);
    const before = await handle.stat();
    const end = range.offset + lengthOf(range, before.size);

    for (let position = range.offset; position < end; position += CHUNK_BYTES) {
      signal.throwIfAborted();
      const length = Math.min(CHUNK_BYTES, end - position);
      const chunk = await readChunk(path, position, length, handle.read.bind(handle));

      const isLast = position + length === end;
      if (isLast && wasRewritten(before, await handle.stat())) throw changedWhileRead(path);
      yield chunk;
    }
  } catch (error) {
    signal.throwIfAborted();
    throw explain(error, "read", path);
  } finally {
    signal.removeEventListener("abort", close);
    await handle?.close();
  }
}

type ReadInto = (
  into: Buffer,
  at: number,
  length: number,
  position: number,
) => Promise<{ bytesRead: number }>;

async function readChunk(path: Path, position: number, length: number, readInto: ReadInto): Promise<Buffer> {
  const chunk = Buffer.allocUnsafe(length);
  for (let filled = 0; filled < length;) {
    const { bytesRead } = await readInto(chunk, filled, length - filled, position + filled);
    if (bytesRead === 0) throw changedWhileRead(path);
    filled += bytesRead;
  }
  return chunk;
}

function lengthOf({ offset, length = Infinity }: ByteRange, size: number): number {
  return Math.max(0, Math.min(length, size - offset));
}

/** A file that has grown is taken to be a log, whose earlier bytes still stand. */
function wasRewritten(before: fs.Stats, after: fs.Stats): boolean {
  return after.mtimeMs !== before.mtimeMs && after.size <= before.size;
}

function changedWhileRead(path: Path): Error {
  return cannot("conflict", "read", path, "another program rewrote it meanwhile. Read it again");
}
