import { pino } from "pino";
import type { BackupFile, Manifest } from "../../model/backup.js";
import { systemClock as clock } from "../base/clock.js";
import { checkStoreFormat, Restore } from "../features/backup/restore.js";
import { Binaries } from "../storage/binaries/binaries.js";
import { Repository } from "../storage/repository/repository.js";
import { openStore } from "../storage/store/open.js";
import { projectedPaths } from "./config/projections.js";
import type { Config } from "./config/schema.js";

/** Restores into a configuration's store, with no gateway. */
export async function restoreStore(
  config: Config,
  manifest: Manifest,
  files: AsyncIterable<BackupFile>,
): Promise<void> {
  // This check comes first, because opening a store creates it.
  checkStoreFormat(manifest);

  const log = pino({ level: "silent" });
  const store = await openStore(config.store, { directory: config.directory, log, clock });
  try {
    const binaries = new Binaries({ store, clock, log, ...config.binaries });
    const restore = new Restore(
      { store, clock, repository: new Repository({ store, binaries, clock }) },
      manifest,
    );
    await restore.begin(projectedPaths(config));
    await restore.fill(files);
  } finally {
    await store.close();
  }
}
