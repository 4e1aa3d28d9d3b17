import { mkdir, open, readdir, readFile, rename, rm, stat } from "node:fs/promises";
import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import {
  type BackupFile,
  damaged,
  entryOf,
  type FileEntry,
  isBackupFile,
  MANIFEST,
  type Manifest,
  MAX_FILE_SIZE,
  parseManifest,
  sizeOf,
  verified,
} from "../../model/backup.js";
import { GraftwayError, messageOf, quote } from "../../model/error.js";

const UNFINISHED_MANIFEST = `${MANIFEST}.part`;

export interface BackupSummary {
  /** The moment that the backup shows. */
  readonly created: Date;
  readonly records: number;
  readonly blobs: number;
  /** In bytes. */
  readonly size: number;
}

export type Progress = (bytes: number) => void;

/** A backup on this machine's disk. */
export class BackupFolder {
  private constructor(
    private readonly path: string,
    private readonly manifestFile: BackupFile,
    readonly manifest: Manifest,
  ) {}

  static async open(path: string): Promise<BackupFolder> {
    const names = await onDisk(path, readdir(path));
    if (!names.includes(MANIFEST)) {
      const verdict = names.some(isBackupFile) ? "holds a backup that was cut off" : "holds no backup";
      const message = `${quote(path)} ${verdict}: it has no ${MANIFEST}.`;
      throw new GraftwayError("invalid", message, { reason: "BACKUP_INCOMPLETE" });
    }

    const file = await readWhole(path, MANIFEST);
    return new BackupFolder(path, file, parseManifest(file.data));
  }

  /** Fills a new or empty folder. If it throws, it takes back what it wrote. */
  static async save(
    path: string,
    files: AsyncIterable<BackupFile>,
    report?: Progress,
  ): Promise<BackupFolder> {
    await checkUnused(path);

    const written: FileEntry[] = [];
    const created: string[] = [];
    const create = async ({ name, data }: BackupFile): Promise<void> => {
      await mkdir(path, { recursive: true, mode: 0o700 });
      const handle = await open(join(path, name), "wx", 0o600);
      created.push(name);
      await handle
        .writeFile(data)
        .then(() => handle.sync())
        .finally(() => handle.close());
    };

    try {
      let bytes = 0;
      for await (const file of files) {
        if (file.name !== MANIFEST) {
          await onDisk(path, create(file));
          written.push(entryOf(file));
          report?.((bytes += file.data.length));
          continue;
        }

        const manifest = parseManifest(file.data);
        if (!isDeepStrictEqual(written, manifest.files)) throw damaged("it changed on its way here");
        await onDisk(path, create({ ...file, name: UNFINISHED_MANIFEST }));
        await onDisk(path, publishManifest(path));
        return new BackupFolder(path, file, manifest);
      }
      throw new GraftwayError("unavailable", "The gateway ended the backup before it was whole.");
    } catch (error) {
      await Promise.allSettled(created.map((name) => rm(join(path, name))));
      throw error;
    }
  }

  get summary(): BackupSummary {
    const { created, records, blobs } = this.manifest;
    return { created: new Date(created), records, blobs, size: sizeOf(this.manifest) };
  }

  /** Reads every byte, and throws unless it is as the gateway wrote it. */
  async verify(report?: Progress, signal?: AbortSignal): Promise<void> {
    const files = verified(this.manifest, this.files(report));
    while (!(await files.next()).done) signal?.throwIfAborted();
  }

  /** Without the manifest, and unchecked. */
  async *files(report?: Progress): AsyncGenerator<BackupFile, void> {
    let bytes = 0;
    for (const { name, size } of this.manifest.files) {
      yield await readWhole(this.path, name);
      report?.((bytes += size));
    }
  }

  async *manifestAndFiles(report?: Progress): AsyncGenerator<BackupFile, void> {
    yield this.manifestFile;
    yield* this.files(report);
  }
}

async function checkUnused(path: string): Promise<void> {
  const names = await onDisk(path, readdir(path).catch(ifMissing([])));
  const name = names.find((each) => !each.startsWith(".") && each !== "lost+found");
  if (name === undefined) return;

  const message = `${quote(path)} already holds ${quote(name)}. Back up into a new or empty folder.`;
  throw new GraftwayError("already-exists", message);
}

async function publishManifest(path: string): Promise<void> {
  await rename(join(path, UNFINISHED_MANIFEST), join(path, MANIFEST));
  if (process.platform === "win32") return;

  const folder = await open(path);
  await folder.sync().finally(() => folder.close());
}

async function readWhole(folder: string, name: string): Promise<BackupFile> {
  const path = join(folder, name);
  const stats = await onDisk(folder, stat(path).catch(ifMissing(undefined)));
  if (!stats?.isFile()) throw damaged(`${name} is missing`);
  if (stats.size > MAX_FILE_SIZE) throw damaged(`${name} is larger than any file of a backup`);

  return { name, data: await onDisk(folder, readFile(path)) };
}

function ifMissing<T>(fallback: T): (error: unknown) => T {
  return (error) => {
    if (error instanceof Error && "code" in error && error.code === "ENOENT") return fallback;
    throw error;
  };
}

function onDisk<T>(folder: string, step: Promise<T>): Promise<T> {
  return step.catch((cause: unknown) => {
    const message = `The backup folder ${quote(folder)} cannot be used: ${messageOf(cause)}`;
    throw new GraftwayError("invalid", message, { cause });
  });
}
