import { createHash } from "node:crypto";
import { GraftwayError } from "./error.js";

/** Rises when a backup's files change in a way that an older Graftway would misread. */
const BACKUP_FORMAT = 1;

/** Written last, so a backup without it was cut off. */
export const MANIFEST = "graftway-backup.json";

/** Each file is held in memory. Those that a gateway writes have about 4 MiB, and at most 20. */
export const MAX_FILE_SIZE = 128 * 1024 * 1024;

const DATA_FILE = /^(records-\d{6,9}\.jsonl|blobs-\d{6,9}\.bin)$/;

export interface BackupFile {
  readonly name: string;
  readonly data: Buffer;
}

export interface FileEntry {
  readonly name: string;
  readonly size: number;
  readonly sha256: string;
}

export interface Manifest {
  /** The format of the store that the records came from. */
  readonly storeFormat: number;
  /** When the snapshot was taken, in ISO 8601. */
  readonly created: string;
  readonly records: number;
  readonly blobs: number;
  readonly files: readonly FileEntry[];
}

/** A name becomes a path, and comes from outside. */
export function isBackupFile(name: string): boolean {
  return name === MANIFEST || DATA_FILE.test(name);
}

export function entryOf({ name, data }: BackupFile): FileEntry {
  return { name, size: data.length, sha256: sha256Of(data) };
}

export function sizeOf({ files }: Manifest): number {
  return files.reduce((sum, { size }) => sum + size, 0);
}

export function printManifest(manifest: Manifest): BackupFile {
  const fields = { format: BACKUP_FORMAT, ...manifest };
  const text = JSON.stringify({ ...fields, checksum: sha256Of(JSON.stringify(fields)) }, undefined, 2);
  return { name: MANIFEST, data: Buffer.from(`${text}\n`) };
}

export function parseManifest(data: Buffer): Manifest {
  const { checksum, ...fields } = parseObject(data);
  if (typeof fields.format === "number" && fields.format > BACKUP_FORMAT)
    throw newerBackup("has format", fields.format, BACKUP_FORMAT);

  if (checksum !== sha256Of(JSON.stringify(fields))) throw damaged(`${MANIFEST} does not match its checksum`);
  if (fields.format !== BACKUP_FORMAT || !isManifest(fields)) throw damaged(`${MANIFEST} lacks a field`);
  return fields;
}

/** Passes on each file once it is known to be the one that the manifest names next. */
export async function* verified(
  manifest: Manifest,
  files: AsyncIterable<BackupFile>,
): AsyncGenerator<BackupFile, void> {
  let count = 0;
  for await (const file of files) {
    const expected = manifest.files[count++];
    if (!expected) throw damaged(`${file.name} is not in ${MANIFEST}`);
    if (file.name !== expected.name) throw damaged(`${expected.name} is missing`);

    const { size, sha256 } = entryOf(file);
    if (size !== expected.size) throw damaged(`${file.name} has ${size} bytes instead of ${expected.size}`);
    if (sha256 !== expected.sha256) throw damaged(`${file.name} does not match its checksum`);
    yield file;
  }

  const missing = manifest.files[count];
  if (missing) throw damaged(`${missing.name} is missing`);
}

export function damaged(cause: string): GraftwayError {
  const message = `The backup is damaged: ${cause}. Use another copy of it, or another backup.`;
  return new GraftwayError("invalid", message, { reason: "BACKUP_DAMAGED" });
}

export function newerBackup(what: string, found: number, known: number): GraftwayError {
  const message = `The backup ${what} ${found}, and this version of Graftway reads format ${known}. Upgrade Graftway.`;
  return new GraftwayError("refused", message, { reason: "BACKUP_TOO_NEW" });
}

function parseObject(data: Buffer): Record<string, unknown> {
  try {
    // An editor may have added a byte order mark, which the decoder drops.
    const value: unknown = JSON.parse(new TextDecoder().decode(data));
    if (typeof value === "object") return { ...value };
  } catch {
    // Reported below.
  }
  throw damaged(`${MANIFEST} is not a JSON object`);
}

function isManifest(fields: Record<string, unknown>): fields is Record<string, unknown> & Manifest {
  const { storeFormat, created, records, blobs, files } = fields;
  const hasDate = typeof created === "string" && !Number.isNaN(Date.parse(created));
  return (
    hasDate && [storeFormat, records, blobs].every(isCount) && Array.isArray(files) && files.every(isEntry)
  );
}

function isEntry(entry: unknown): boolean {
  const { name, size, sha256 }: Record<string, unknown> = typeof entry === "object" ? { ...entry } : {};
  return typeof name === "string" && DATA_FILE.test(name) && isCount(size) && typeof sha256 === "string";
}

function isCount(value: unknown): boolean {
  return typeof value === "number" && Number.isSafeInteger(value) && value >= 0;
}

function sha256Of(data: Buffer | string): string {
  return createHash("sha256").update(data).digest("hex");
}
