import { randomUUID } from "node:crypto";
import { mkdir, open, readdir, readFile, rename, writeFile } from "node:fs/promises";
import { endianness } from "node:os";
import { dirname, join } from "node:path";
import { GraftwayError, quote } from "../../../../model/error.js";
import type { Clock } from "../../../base/clock.js";
import { codeOf } from "../disk-error.js";
import { syncFolder } from "../file-blobs.js";
import { checkFormat, FORMAT_VERSION } from "../format.js";

export const BLOB_FOLDER = "blobs";
/** The smallest page that takes the longest keys. */
export const PAGE_SIZE = 8192;

const MARKER_FILE = "graftway-store.json";
const FORMAT_FIELD = /"format"\s*:\s*(\d+)/;
const LMDB_MAGIC = Buffer.from(endianness() === "LE" ? "dec0efbe" : "beefc0de", "hex");

/** Makes sure that a folder is a store of a known format, or makes it one if it is missing or empty. Returns the format. */
export async function prepareFolder(folder: string, clock: Clock): Promise<number> {
  await mkdir(folder, { recursive: true, mode: 0o700 });

  const names = await readdir(folder);
  if (!names.includes(MARKER_FILE)) {
    refuseForeignFiles(folder, names);
    await writeMarker(folder, JSON.stringify({ format: FORMAT_VERSION, created: new Date(clock.now()) }));
  }
  const marker = await readFile(join(folder, MARKER_FILE), "utf8");
  const format = checkFormat(Number(FORMAT_FIELD.exec(marker)?.[1]), folder);
  await checkDataFile(folder);
  await mkdir(join(folder, BLOB_FOLDER), { recursive: true });
  return format;
}

export async function markFolderCurrent(folder: string): Promise<void> {
  const marker = await readFile(join(folder, MARKER_FILE), "utf8");
  await writeMarker(folder, marker.trim().replace(FORMAT_FIELD, `"format":${FORMAT_VERSION}`));
}

function refuseForeignFiles(folder: string, names: readonly string[]): void {
  const foreign = names.find((name) => !name.startsWith(".") && name !== "lost+found");
  if (foreign === undefined) return;

  throw new GraftwayError(
    "refused",
    `The folder ${folder} is not a Graftway store: it holds ${quote(foreign)} and no ${MARKER_FILE}. Set "store" to a new or empty folder.`,
  );
}

async function writeMarker(folder: string, marker: string): Promise<void> {
  const temporary = join(folder, `.${randomUUID()}`);
  await writeFile(temporary, `${marker}\n`, { flush: true });
  await rename(temporary, join(folder, MARKER_FILE));
  await syncFolder(folder);
  // The folder may be new as well. Its parent need not be readable, though.
  await syncFolder(dirname(folder)).catch(() => undefined);
}

/** LMDB trusts its file, and crashes the process on one that is something else. */
async function checkDataFile(folder: string): Promise<void> {
  const file = await open(join(folder, "data.mdb")).catch((error: unknown) => {
    if (codeOf(error) !== "ENOENT") throw error;
  });
  if (!file) return;

  const { buffer, bytesRead } = await file.read(Buffer.alloc(64), 0, 64, 0).finally(() => file.close());
  if (bytesRead === 0 || buffer.includes(LMDB_MAGIC)) return;
  throw new GraftwayError(
    "refused",
    `The store in ${folder} is damaged: data.mdb is not an LMDB file. Restore a backup into an empty store.`,
  );
}
