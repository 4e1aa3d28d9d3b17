import { createReadStream, type Stats } from "node:fs";
import { lstat, readdir, stat } from "node:fs/promises";
import { join } from "node:path";
import { GraftwayError, hasKind, quote } from "../../model/error.js";
import { FILE, FOLDER } from "../../model/node.js";
import { printSegment, segmentOf } from "../../model/segment.js";
import type { GraftwayClient } from "../typescript/client.js";
import type { Written } from "../typescript/operations.js";
import type { UploadOptions } from "../typescript/writer.js";
import { childPath } from "./destination.js";
import { forEach } from "./output.js";
import { withProgress } from "./progress.js";

export const STANDARD_INPUT = "-";

export interface PutOptions extends UploadOptions {
  readonly recursive?: boolean;
  readonly onWritten: (written: Written) => Promise<void>;
}

/** Uploads a local file, a local folder with all that is in it, or standard input. */
export async function putLocal(
  client: GraftwayClient,
  file: string,
  path: string,
  options: PutOptions,
): Promise<void> {
  const stats = file === STANDARD_INPUT ? undefined : await statOf(file);
  if (stats?.isDirectory()) return putFolder(client, file, path, options);

  const content = stats ? createReadStream(file, { highWaterMark: 256 * 1024 }) : process.stdin;
  const written = await withProgress(path, stats?.size, (onProgress) => {
    return client.write(path, content, { ...options, onProgress });
  });
  await options.onWritten(written);
}

/** A local name is exact: `photo[2]` is not the second `photo`. */
export function segmentFor(name: string): string {
  return printSegment(segmentOf(name));
}

async function putFolder(
  client: GraftwayClient,
  folder: string,
  path: string,
  options: PutOptions,
): Promise<void> {
  if (!options.recursive) {
    throw new GraftwayError("invalid", `${quote(folder)} is a folder. Add -r to upload all that is in it.`);
  }

  const names = await readdir(folder);
  await ensureFolder(client, path, options);
  await forEach(names.sort(), async (name) => {
    const entry = join(folder, name);
    // A link can lead in a circle or out of the folder, and reading a pipe may never end.
    const stats = await lstat(entry);
    if (!stats.isFile() && !stats.isDirectory()) {
      throw new GraftwayError("refused", `Skipped ${quote(entry)}: it is a link, a pipe or a device.`);
    }
    await putLocal(client, entry, childPath(path, segmentFor(name)), options);
  });
}

async function ensureFolder(client: GraftwayClient, path: string, options: PutOptions): Promise<void> {
  const { parents, lockTokens } = options;
  try {
    await client.create(path, {}, { type: FOLDER, parents, lockTokens });
  } catch (error) {
    if (!hasKind(error, "already-exists") || (await client.get(path)).primaryType === FILE) throw error;
  }
}

export async function statOf(file: string): Promise<Stats> {
  try {
    return await stat(file);
  } catch (error) {
    if (!(error instanceof Error && "code" in error && error.code === "ENOENT")) throw error;
    throw new GraftwayError("not-found", `There is no local file ${quote(file)}.`);
  }
}
