import { type BackupFile, damaged } from "../../../model/backup.js";

/** A file ends with the item that takes it past this size. A file of records is restored in one transaction. */
const FILE_SIZE = 4 * 1024 * 1024;
const NEWLINE = 0x0a;

export type PackedRecord = readonly [table: string, key: string, row: unknown];

export interface PackedBlob {
  readonly id: string;
  readonly data: Buffer;
}

/** One line of JSON for each record. */
export function packRecords(records: AsyncIterable<PackedRecord>): AsyncIterable<BackupFile> {
  return pack(records, "records-#.jsonl", (record) => [lineOf(record)]);
}

/** For each blob a line of JSON, with its id and size, and then its bytes. */
export function packBlobs(blobs: AsyncIterable<PackedBlob>): AsyncIterable<BackupFile> {
  return pack(blobs, "blobs-#.bin", ({ id, data }) => [lineOf([id, data.length]), data]);
}

export function holdsRecords({ name }: BackupFile): boolean {
  return name.startsWith("records-");
}

export function* unpackRecords(file: BackupFile): Iterable<PackedRecord> {
  for (let position = 0; position < file.data.length;) {
    const { items, end } = lineAt(file, position);
    const [table, key, row] = items;
    if (typeof table !== "string" || typeof key !== "string" || row === undefined)
      throw malformed(file, position);

    yield [table, key, row];
    position = end;
  }
}

export function* unpackBlobs(file: BackupFile): Iterable<PackedBlob> {
  for (let position = 0; position < file.data.length;) {
    const { items, end } = lineAt(file, position);
    const [id, size] = items;
    const data = file.data.subarray(end, end + Number(size));
    if (typeof id !== "string" || data.length !== size) throw malformed(file, position);

    yield { id, data };
    position = end + data.length;
  }
}

async function* pack<Item>(
  items: AsyncIterable<Item>,
  pattern: string,
  bytesOf: (item: Item) => Buffer[],
): AsyncIterable<BackupFile> {
  let parts: Buffer[] = [];
  let size = 0;
  let count = 0;
  const finish = (): BackupFile => {
    const file = { name: pattern.replace("#", String(++count).padStart(6, "0")), data: Buffer.concat(parts) };
    [parts, size] = [[], 0];
    return file;
  };

  for await (const item of items) {
    for (const part of bytesOf(item)) {
      parts.push(part);
      size += part.length;
    }
    if (size >= FILE_SIZE) yield finish();
  }
  if (size > 0) yield finish();
}

function lineOf(items: readonly unknown[]): Buffer {
  return Buffer.from(`${JSON.stringify(items)}\n`);
}

function lineAt(file: BackupFile, position: number): { items: readonly unknown[]; end: number } {
  const end = file.data.indexOf(NEWLINE, position) + 1;
  try {
    const items: unknown = JSON.parse(file.data.toString("utf8", position, end));
    if (Array.isArray(items)) return { items, end };
  } catch {
    // Reported below.
  }
  throw malformed(file, position);
}

function malformed({ name }: BackupFile, position: number): Error {
  return damaged(`${name} cannot be read at byte ${position}`);
}
