import { opendir, readdir } from "node:fs/promises";
import { decodeName, onDisk } from "./names.js";

/** The entries of a folder that are not plain files. */
export interface Kinds {
  readonly folders: readonly string[];
  /** Links, pipes and devices; or every entry, if the file system does not say. */
  readonly others: readonly string[];
}

/** Looks up no entry, and reads a little at a time, so a huge folder holds up no other request. */
export async function kindsIn(folder: string): Promise<Kinds> {
  const folders: string[] = [];
  const others: string[] = [];

  try {
    for await (const entry of await opendir(onDisk(folder), { encoding: "latin1", bufferSize: 512 })) {
      if (!entry.isFile()) (entry.isDirectory() ? folders : others).push(decodeName(entry.name));
    }
    return { folders, others };
  } catch {
    // Where a file system gives no kinds Node looks them up, which fails for raw names and vanished files.
    return { folders: [], others: (await readdir(onDisk(folder), "latin1")).map(decodeName) };
  }
}
