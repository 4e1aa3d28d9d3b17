import type { Path } from "../../../model/path.js";
import { identityOf } from "../disk.js";
import { cannot, codeOf } from "../errors.js";
import type { Entry } from "../tree.js";
import { type FolderContext, WatchedFolder } from "./folder.js";

export interface Lease {
  readonly folder: WatchedFolder;
  readonly ready: Promise<void>;
  release(): void;
}

interface Shared {
  readonly folder: WatchedFolder;
  readonly ready: Promise<void>;
  leases: number;
}

const SYSTEM_LIMITS: Readonly<Record<string, string>> = {
  ENOSPC: "the system's watches are used up. Raise fs.inotify.max_user_watches",
  EMFILE: "the system's watchers are used up. Raise fs.inotify.max_user_instances or ulimit -n",
};

/** The watched folders of a source. Every scope that needs a folder shares its one watch. */
export class FolderPool {
  readonly #shared = new Map<string, Shared>();

  constructor(
    private readonly context: FolderContext,
    private readonly limit: number,
  ) {}

  lease(entry: Entry): Lease {
    // A folder that replaced another must not get the old one's watch, which follows the old one.
    const key = [entry.path, entry.real, identityOf(entry.stats)].join("\0");
    const existing = this.#shared.get(key);
    const shared = existing && !existing.folder.hasFailed ? existing : this.#start(entry, key);
    shared.leases++;

    const release = (): void => {
      if (--shared.leases > 0) return;

      if (this.#shared.get(key) === shared) this.#shared.delete(key);
      const close = (): void => shared.folder.close();
      shared.ready.then(close, close);
    };
    return { folder: shared.folder, ready: shared.ready, release };
  }

  #start(entry: Entry, key: string): Shared {
    if (this.#shared.size >= this.limit) {
      const fault = `this source already watches ${this.limit} folders. Raise its maxWatchedFolders, or watch less`;
      throw cannot("exhausted", "watch", entry.path, fault);
    }

    const folder = new WatchedFolder(entry, this.context);
    const ready = folder.start().catch((error: unknown) => {
      folder.hasFailed = true;
      throw nameLimit(error, entry.path);
    });

    const shared = { folder, ready, leases: 0 };
    this.#shared.set(key, shared);
    return shared;
  }
}

function nameLimit(error: unknown, path: Path): unknown {
  const limit = SYSTEM_LIMITS[codeOf(error)];
  return limit ? cannot("exhausted", "watch", path, limit, error) : error;
}
