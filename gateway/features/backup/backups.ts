import type { Logger } from "pino";
import { type BackupFile, MANIFEST, parseManifest } from "../../../model/backup.js";
import { GraftwayError, messageOf } from "../../../model/error.js";
import { DEFAULT_WORKSPACE } from "../../../model/node.js";
import { Path } from "../../../model/path.js";
import { type Call, requirePermission } from "../../base/call.js";
import type { ChangeFeed } from "../../sources/changes/feed.js";
import { projectedPath } from "../../app/config/projections.js";
import type { Config } from "../../app/config/schema.js";
import type { Reconfiguration } from "../../app/reconfiguration.js";
import type { Sources } from "../../sources/connections/sources.js";
import { dump } from "./dump.js";
import { Load, type LoadParts } from "./load.js";
import { sleep } from "../../base/waiting.js";

/** No role can name it, so only those that hold in every workspace apply there. */
const ANY_WORKSPACE = "";
const PROBE_PAUSE = 50;

interface BackupParts extends LoadParts {
  readonly feed: ChangeFeed;
  readonly sources: Sources;
  readonly log: Logger;
}

/** Backup and restore in a gateway that is serving. */
export class Backups {
  constructor(
    private readonly parts: BackupParts,
    private readonly configuration: () => Reconfiguration,
  ) {}

  create(call: Call): AsyncIterable<BackupFile> {
    demandEverything(call);
    return dump(this.parts, call.signal);
  }

  /** The manifest comes first. Returns warnings. */
  async restore(call: Call, files: AsyncGenerator<BackupFile, void>): Promise<string[]> {
    const { feed, log } = this.parts;
    const configuration = this.configuration();
    demandEverything(call);

    const first = await files.next();
    if (first.done || first.value.name !== MANIFEST)
      throw new GraftwayError("invalid", `A restore must begin with ${MANIFEST}.`);

    const load = new Load(this.parts, parseManifest(first.value.data));
    await load.begin(projectedPaths(configuration.current));

    // Meeting the fence makes this gateway unready, and meeting the gap makes it read everything anew.
    await feed.catchUp();
    await load.fill(files);
    await feed.catchUp();
    await this.#untilOwnTreeIsUp(call.signal);
    log.info("A backup was restored.");

    try {
      // The parents of configured projections went with the rest of the empty store.
      await configuration.apply(configuration.current);
      return [];
    } catch (error) {
      return [
        `The configuration does not fit the restored content, and would be refused at the next start. ${messageOf(error)}`,
      ];
    }
  }

  /** A read that met the fence has marked it as down, until its next probe. */
  async #untilOwnTreeIsUp(signal: AbortSignal): Promise<void> {
    const { sources, clock } = this.parts;
    while (sources.ownTree(DEFAULT_WORKSPACE).state === "down") await sleep(clock, PROBE_PAUSE, signal);
  }
}

export function projectedPaths({ projections }: Config): Path[] {
  return projections.filter(({ workspace }) => workspace === DEFAULT_WORKSPACE).map(projectedPath);
}

function demandEverything(call: Call): void {
  requirePermission(call, "admin", Path.root);
  if (call.caller.may("admin", ANY_WORKSPACE, Path.root)) return;

  throw new GraftwayError("forbidden", `${call.caller.name} has no admin access to / in every workspace.`);
}
