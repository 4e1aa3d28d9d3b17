import { filesFromWire, filesToWire } from "../../../proto/convert/backup.js";
import { BackupServiceService as methods } from "../../../proto/gen/graftway/v1/backup_service.js";
import type { Backups } from "../../features/backup/backups.js";
import { clientStream, type GrpcRoute, serverStream } from "./route.js";

export function backupService(backups: Backups): GrpcRoute[] {
  return [
    serverStream(methods.createBackup, (_request, call) => filesToWire(backups.create(call))),

    clientStream(methods.restoreBackup, async (requests, call) => ({
      warnings: await backups.restore(call, filesFromWire(requests)),
    })),
  ];
}
