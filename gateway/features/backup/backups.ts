import type { Logger } from "pino";
import { type BackupFile, MANIFEST, parseManifest } from "../../../model/backup.js";
import { GraftwayError, messageOf } from "../../../model/error.js";
import { DEFAULT_WORKSPACE } from "../../../model/node.js";
import { Path } from "../../../model/path.js";
import { type Call, requirePermission } from "../../base/call.js";
import { sleep } from "../../base/waiting.js";
import type { ChangeFeed } from "../../sources/changes/feed.js";
import type { Sources } from "../../sources/connections/sources.js";
import { dump } from "./dump.js";
import { Restore, type RestoreParts } from "./restore.js";

/** No workspace has this name, so a caller has rights in it only through a role that holds in every workspace. */
const ANY_WORKSPACE = "";
const PROBE_PAUSE = 50;

interface BackupParts extends RestoreParts {
  readonly feed: ChangeFeed;
  readonly sources: Sources;
  readonly log: Logger;
  /** The paths of the configured projections in the default workspace. */
  readonly projectedPaths: () => readonly Path[];
  readonly reapplyConfiguration: () => Promise<void>;
}

/** Backup and restore in a gateway that is serving. */
export class Backups {
  constructor(private readonly parts: BackupParts) {}

  create(call: Call): AsyncIterable<BackupFile> {
    requireGlobalAdmin(call);
    return dump(this.parts, call.signal);
  }

  /** The manifest comes first. Returns warnings. */
  async restore(call: Call, files: AsyncGenerator<BackupFile, void>): Promise<string[]> {
    const { feed, sources, clock, log, projectedPaths, reapplyConfiguration } = this.parts;
    requireGlobalAdmin(call);

    const first = await files.next();
    if (first.done || first.value.name !== MANIFEST)
      throw new GraftwayError("invalid", `A restore must begin with ${MANIFEST}.`);

    const restore = new Restore(this.parts, parseManifest(first.value.data));
    await restore.begin(projectedPaths());

    // The first catch-up finds the store fenced, so the gateway reports that it is not ready. The second finds the
    // gap that the restore leaves in the history, so the gateway drops what it has cached.
    await feed.catchUp();
    await restore.fill(files);
    await feed.catchUp();
    // A read during the restore may have marked the own tree as down, until its next probe.
    while (sources.ownTree(DEFAULT_WORKSPACE).state === "down") await sleep(clock, PROBE_PAUSE, call.signal);
    log.info("A backup was restored.");

    try {
      // The restore deleted the parents of configured projections. Applying the configuration creates them again.
      await reapplyConfiguration();
      return [];
    } catch (error) {
      return [
        `The configuration does not fit the restored content, and would be refused at the next start. ${messageOf(error)}`,
      ];
    }
  }
}

function requireGlobalAdmin(call: Call): void {
  requirePermission(call, "admin", Path.root);
  if (call.caller.may("admin", ANY_WORKSPACE, Path.root)) return;

  throw new GraftwayError("forbidden", `${call.caller.name} has no admin access to / in every workspace.`);
}
