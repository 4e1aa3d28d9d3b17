import { type Command, Option } from "commander";
import type { BackupFolder, BackupSummary, Progress } from "../../typescript/backup-folder.js";
import type { Restored } from "../../typescript/backups.js";
import { examples } from "../flags.js";
import { formatSize } from "../format.js";
import type { StoreFlags } from "../local/restore-store.js";
import { warn } from "../output.js";
import { withProgress } from "../progress.js";
import type { Session } from "../session.js";

interface RestoreFlags extends StoreFlags {
  readonly check?: boolean;
}

export function addBackup(program: Command, session: Session): void {
  program
    .command("backup")
    .description("copy all that the gateway stores, while it serves")
    .argument("<dir>", "a new or empty folder on this machine")
    .addHelpText("after", examples("backup ./backups/monday"))
    .action((folder: string) => backUp(session, folder));

  program
    .command("restore")
    .description("load a backup into an empty store: the gateway's, or one that none is serving")
    .argument("<dir>", "the backup's folder")
    .option("--store <dir|uri>", "load this store directly")
    .option("-c, --config <file>", "load this configuration's store directly")
    .addOption(new Option("--check", "only verify the backup").conflicts(["store", "config"]))
    .addHelpText(
      "after",
      examples(
        "restore ./monday",
        "restore ./monday --store mongodb://db1/graftway",
        "restore ./monday --check",
      ),
    )
    .action((folder: string, flags: RestoreFlags) => restore(session, folder, flags));
}

async function backUp(session: Session, folder: string): Promise<void> {
  const { backups } = await session.client();
  const summary = await withProgress(folder, undefined, (onProgress) =>
    backups.create(folder, { onProgress }),
  );
  await session.result(summary, `Backed up ${describe(summary)} into ${folder}`);
}

async function restore(session: Session, folder: string, flags: RestoreFlags): Promise<void> {
  const { BackupFolder } = await import("../../typescript/backup-folder.js");
  const backup = await BackupFolder.open(folder);
  const { summary } = backup;
  const contents = `${describe(summary)} of ${summary.created.toISOString()}`;

  if (flags.check) {
    await withProgress(folder, summary.size, (report) => backup.verify(report));
    return session.result(summary, `The backup is whole: ${contents}`);
  }

  // Every byte is read twice: once to verify it, and once to load it.
  const restored = await withProgress(
    `verifying and loading ${folder}`,
    2 * summary.size,
    async (onVerify) => {
      const onProgress = (bytes: number): void => onVerify(summary.size + bytes);
      if ((flags.store ?? flags.config) !== undefined)
        return restoreDirectly(backup, flags, onVerify, onProgress);
      return (await session.client()).backups.restore(folder, { onVerify, onProgress });
    },
  );

  for (const warning of restored.warnings) warn(warning);
  await session.result(restored, `Restored ${contents}`);
}

async function restoreDirectly(
  backup: BackupFolder,
  flags: StoreFlags,
  onVerify: Progress,
  onProgress: Progress,
): Promise<Restored> {
  const { restoreInto } = await import("../local/restore-store.js");
  await backup.verify(onVerify);
  await restoreInto(flags, backup.manifest, backup.files(onProgress));
  return { ...backup.summary, warnings: [] };
}

function describe({ records, blobs, size }: BackupSummary): string {
  const count = (n: number, noun: string): string => `${n} ${noun}${n === 1 ? "" : "s"}`;
  return `${count(records, "record")} and ${count(blobs, "blob")} (${formatSize(size)})`;
}
