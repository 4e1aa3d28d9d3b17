import { open, opendir, rm } from "node:fs/promises";
import { join } from "node:path";
import type { ByteRange } from "../../../model/binary.js";
import { type Blobs, checkBlobId, missingBlob } from "./blobs.js";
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

  async *read(id: string, { offset, length = Infinity }: ByteRange): AsyncIterable<Uint8Array> {
    const file = await open(this.#pathOf(id)).catch((error: unknown) => {
      throw codeOf(error) === "ENOENT" ? missingBlob(id) : error;
    });
    if (length === 0) await file.close();
    else yield* file.createReadStream({ start: offset, end: offset + length - 1, highWaterMark: READ_SIZE });
  }

  async delete(id: string): Promise<void> {
    await rm(this.#pathOf(id), { force: true });
  }

  async *list(): AsyncIterable<{ id: string }> {
    for await (const entry of await opendir(this.folder)) {
      if (entry.isFile() && !entry.name.startsWith(".")) yield { id: entry.name };
    }
  }

  #pathOf(id: string): string {
    return join(this.folder, checkBlobId(id));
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
