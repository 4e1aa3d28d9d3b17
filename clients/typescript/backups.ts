import { filesFromWire, filesToWire } from "../../proto/convert/backup.js";
import { BackupServiceService as service } from "../../proto/gen/graftway/v1/backup_service.js";
import { BackupFolder, type BackupSummary, type Progress } from "./backup-folder.js";
import type { Connection } from "./connection.js";
import type { CallOptions } from "./options.js";

export interface BackupOptions extends CallOptions {
  /** Called with the number of bytes copied so far. */
  readonly onProgress?: Progress;
}

export interface RestoreBackupOptions extends BackupOptions {
  /** Called with the number of bytes checked so far. All are checked before the first is copied. */
  readonly onVerify?: Progress;
}

export interface Restored extends BackupSummary {
  readonly warnings: readonly string[];
}

/** Copies of all that the gateway stores, in folders on this machine. Both calls take admin access everywhere. */
export class Backups {
  constructor(private readonly connection: Connection) {}

  /** Backs up into a new or empty folder. */
  async create(folder: string, options: BackupOptions = {}): Promise<BackupSummary> {
    const files = filesFromWire(this.connection.stream(service.createBackup, {}, options));
    return (await BackupFolder.save(folder, files, options.onProgress)).summary;
  }

  /** Loads a backup into a gateway whose store is empty. It serves the content as soon as this resolves. */
  async restore(folder: string, options: RestoreBackupOptions = {}): Promise<Restored> {
    const backup = await BackupFolder.open(folder);
    await backup.verify(options.onVerify, options.signal);

    const requests = filesToWire(backup.manifestAndFiles(options.onProgress));
    const { warnings } = await this.connection.upload(service.restoreBackup, requests, options);
    return { ...backup.summary, warnings };
  }
}
