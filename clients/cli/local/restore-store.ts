import { loadConfig, resolveConfig } from "../../../gateway/app/config/load.js";
import { restoreStore } from "../../../gateway/app/offline-restore.js";
import type { BackupFile, Manifest } from "../../../model/backup.js";
import { overlayOf } from "./serve-flags.js";

export interface StoreFlags {
  readonly store?: string;
  readonly config?: string;
}

/** The flags name a store as they do for `serve`. */
export async function restoreInto(
  { store, config: file }: StoreFlags,
  manifest: Manifest,
  files: AsyncIterable<BackupFile>,
): Promise<void> {
  const config = file === undefined ? await resolveConfig({}, ".") : await loadConfig(file);
  await restoreStore(await overlayOf({ store })(config), manifest, files);
}
