import { type FileHandle, open, opendir, rm, stat } from "node:fs/promises";
import { join } from "node:path";
import type { ByteRange } from "../../../model/binary.js";
import { checkBlobId, missingBlob } from "./blob-id.js";
import type { Blobs } from "./blobs.js";
import { codeOf, diskError } from "./disk-error.js";

const READ_SIZE = 256 * 1024;

/** Blobs as the files of one folder. */
export class FileBlobs implements Blobs {
  constructor(private readonly folder: string) {}

  async write(id: string, bytes: AsyncIterable<Uint8Array>): Promise<number> {
    const path = this.#pathOf(id);
    const file = await onDisk(open(path, "w", 0o600));
    try {
      let size = 0;
      for await (const piece of bytes) {
        await onDisk(file.writeFile(piece));
        size += piece.length;
      }
      await onDisk(Promise.all([file.datasync(), syncFolder(this.folder)]));
      return size;
    } catch (error) {
      await rm(path, { force: true });
      throw error;
    } finally {
      await file.close();
    }
  }

  async *read(id: string, range: ByteRange): AsyncIterable<Uint8Array> {
    const file = await open(this.#pathOf(id)).catch((error: unknown) => {
      throw codeOf(error) === "ENOENT" ? missingBlob(id) : error;
    });
    yield* readAndClose(file, range);
  }

  async delete(id: string): Promise<void> {
    await rm(this.#pathOf(id), { force: true });
  }

  async *list(): AsyncIterable<{ id: string; modified: number }> {
    for await (const entry of await opendir(this.folder)) {
      if (!entry.isFile() || entry.name.startsWith(".")) continue;
      try {
        yield { id: entry.name, modified: (await stat(join(this.folder, entry.name))).mtimeMs };
      } catch (error) {
        if (codeOf(error) !== "ENOENT") throw error;
      }
    }
  }

  #pathOf(id: string): string {
    return join(this.folder, checkBlobId(id));
  }
}

async function* readAndClose(file: FileHandle, range: ByteRange): AsyncIterable<Uint8Array> {
  try {
    const end = Math.min((await file.stat()).size, range.offset + (range.length ?? Infinity));
    for (let position = range.offset; position < end;) {
      const buffer = Buffer.allocUnsafe(Math.min(READ_SIZE, end - position));
      const { bytesRead } = await file.read(buffer, 0, buffer.length, position);
      if (bytesRead === 0) return;
      position += bytesRead;
      yield buffer.subarray(0, bytesRead);
    }
  } finally {
    await file.close();
  }
}

/** Makes the names in a folder durable. Windows needs and allows no such step. */
export async function syncFolder(path: string): Promise<void> {
  if (process.platform === "win32") return;

  const folder = await open(path);
  try {
    await folder.sync();
  } finally {
    await folder.close();
  }
}

function onDisk<T>(step: Promise<T>): Promise<T> {
  return step.catch((error: unknown) => {
    throw diskError(error);
  });
}
