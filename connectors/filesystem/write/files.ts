import type { BigIntStats } from "node:fs";
import { constants, type FileHandle, link, open, rename, unlink } from "node:fs/promises";
import { statOf } from "../disk.js";
import { absentIfMissing, codeOf } from "../errors.js";
import { onDisk } from "../names.js";
import type { Content } from "./content.js";

/** Writes a new file through to the disk, with the mode and owner of the one that it will replace. */
export async function stage(
  path: string,
  { data, modified }: Content,
  signal: AbortSignal,
  replaced?: BigIntStats,
): Promise<void> {
  const handle = await open(onDisk(path), "wx", replaced ? 0o600 : 0o666);
  try {
    for await (const chunk of data?.bytes() ?? []) {
      signal.throwIfAborted();
      await handle.writeFile(chunk);
    }

    if (replaced) await inherit(handle, replaced);
    if (modified) await stamp(handle, modified);
    await handle.sync();
  } finally {
    await handle.close();
  }
}

export function openToChange(path: string): Promise<FileHandle> {
  return open(onDisk(path), constants.O_WRONLY | constants.O_NONBLOCK | constants.O_NOFOLLOW);
}

export async function setModified(path: string, modified: Date): Promise<void> {
  const handle = await openToChange(path);
  try {
    await stamp(handle, modified);
    await handle.sync();
  } finally {
    await handle.close();
  }
}

/** Gives a file a new name, and fails with EEXIST if even another program has just taken that name. */
export async function renameFile(from: string, to: string): Promise<void> {
  try {
    await link(onDisk(from), onDisk(to));
  } catch (error) {
    const hasNoHardLinks = ["EPERM", "ENOTSUP", "ENOSYS", "EMLINK", "EISDIR"].includes(codeOf(error));
    if (hasNoHardLinks) return renameIfFree(from, to);
    throw error;
  }
  await dropOldName(from, to);
}

/** Finishes a move whose new name is in place, or else takes that name back. */
export async function dropOldName(from: string, to: string): Promise<void> {
  try {
    await unlink(onDisk(from)).catch(absentIfMissing);
  } catch (error) {
    await unlink(onDisk(to));
    throw error;
  }
}

export async function renameIfFree(from: string, to: string): Promise<void> {
  if (await statOf(to).catch(absentIfMissing)) {
    throw Object.assign(new Error("The name is taken."), { code: "EEXIST", syscall: "rename" });
  }
  await rename(onDisk(from), onDisk(to));
}

async function inherit(handle: FileHandle, old: BigIntStats): Promise<void> {
  const own = await handle.stat({ bigint: true });

  // Only root may give a file away; a member may still keep its group.
  if (own.gid !== old.gid) await handle.chown(-1, Number(old.gid)).catch(unlessDenied);
  if (own.uid !== old.uid) await handle.chown(Number(old.uid), -1).catch(unlessDenied);
  // Set-user-ID and set-group-ID must not pass to a client's bytes.
  await handle.chmod(Number(old.mode) & 0o1777).catch(unlessDenied);

  // Inode numbers are reused, so quick writes within one clock tick could bring an old version back.
  const lag = old.mtimeMs - own.mtimeMs;
  if (lag >= 0n && lag < 1000n) await stamp(handle, new Date(Number(old.mtimeMs) + 1));
}

function stamp(handle: FileHandle, modified: Date): Promise<void> {
  // Seconds as a double may fall just short of the millisecond. As text, a time before 1970 is not read as "now".
  const time = modified.getTime();
  const seconds = String((time + Math.sign(time) / 4) / 1000);
  return handle.utimes(new Date(), seconds);
}

function unlessDenied(error: unknown): void {
  if (!["EPERM", "EINVAL", "ENOTSUP", "ENOSYS"].includes(codeOf(error))) throw error;
}
