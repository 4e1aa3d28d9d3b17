import fs, { type BigIntStats } from "node:fs";
import { sep } from "node:path";
import { promisify } from "node:util";
import { codeOf, isMissing } from "./errors.js";
import { decodeName, onDisk } from "./names.js";

// The callback forms cost less than node:fs/promises, and these two run on every request.
const lstat = promisify(fs.lstat);
const realpath = promisify<string | Buffer, BufferEncoding, string>(fs.realpath.native);

/** Does not follow a link at the end of the path. */
export function statOf(path: string): Promise<BigIntStats> {
  return lstat(onDisk(path), { bigint: true });
}

/** As `statOf`, with one promise for all. What is missing is `undefined`. */
export function statAll(paths: readonly string[]): Promise<(BigIntStats | undefined)[]> {
  const found = new Array<BigIntStats | undefined>(paths.length).fill(undefined);
  let left = paths.length;
  return new Promise((resolve, reject) => {
    if (left === 0) resolve(found);
    paths.forEach((path, i) =>
      fs.lstat(onDisk(path), { bigint: true }, (error, stats) => {
        if (!error) found[i] = stats;
        else if (!isMissing(error)) reject(error);
        if (--left === 0) resolve(found);
      }),
    );
  });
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
  return (
    path.startsWith(folder) &&
    (path.length === folder.length || folder.endsWith(sep) || path[folder.length] === sep)
  );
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
