import fs, { type BigIntStats } from "node:fs";
import { sep } from "node:path";
import { promisify } from "node:util";
import { codeOf } from "./errors.js";
import { decodeName, onDisk } from "./names.js";

// The callback forms cost less than node:fs/promises, and these two run on every request.
const lstat = promisify(fs.lstat);
const realpath = promisify<string | Buffer, BufferEncoding, string>(fs.realpath.native);

/** Does not follow a link at the end of the path. */
export function statOf(path: string): Promise<BigIntStats> {
  return lstat(onDisk(path), { bigint: true });
}

export async function realPathOf(path: string): Promise<string> {
  return decodeName(await realpath(onDisk(path), "latin1"));
}

export async function linkTextOf(path: string): Promise<string> {
  return decodeName(await fs.promises.readlink(onDisk(path), "latin1"));
}

/** Like `path.join`, for a clean folder and checked names. */
export function below(folder: string, ...names: readonly string[]): string {
  if (names.length === 0) return folder;
  return (folder.endsWith(sep) ? folder : folder + sep) + names.join(sep);
}

export function contains(folder: string, path: string): boolean {
  return path === folder || path.startsWith(below(folder, ""));
}

/** Tells a folder from another that took its place, although inode numbers are reused at once. */
export function identityOf(stats: BigIntStats): string {
  return `${stats.dev}-${stats.ino}-${stats.birthtimeNs}`;
}

/** Whether a further change could still leave the same timestamps, which advance in ticks. */
export function isWithinTick(stats: BigIntStats): boolean {
  const countsWholeSeconds = stats.ctimeNs % 1_000_000_000n === 0n;
  return Math.abs(Date.now() - Number(stats.ctimeMs)) <= (countsWholeSeconds ? 2000 : 12);
}

/** Makes the changes to a folder's entries durable. */
export async function syncFolder(folder: string): Promise<void> {
  // Windows cannot flush a folder; NTFS journals its entries.
  if (process.platform === "win32") return;

  const handle = await fs.promises.open(onDisk(folder), "r");
  try {
    await handle.sync();
  } catch (error) {
    // Neither can some network file systems.
    if (!["EINVAL", "ENOTSUP"].includes(codeOf(error))) throw error;
  } finally {
    await handle.close();
  }
}
