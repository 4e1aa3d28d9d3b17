import type { GraftwayError } from "../../../model/error.js";
import type { SourceWatches, WatchLease } from "../../sources/changes/source-watches.js";
import type { MountScope, MountTable } from "../federation/mount-table.js";

interface WatchedMount extends MountScope {
  readonly lease: WatchLease | undefined;
}

/** The mounts within a watcher's scope, each with a lease on its source's watch. */
export class WatchedMounts {
  readonly #bySource = new Map<string, WatchedMount[]>();
  readonly scopes: readonly WatchedMount[];

  /** Starts the watches. `live` waits for them. */
  constructor(
    readonly mounts: MountTable,
    scopes: readonly MountScope[],
    watches: SourceWatches,
  ) {
    this.scopes = scopes.map((part) => ({
      ...part,
      lease: watches.acquire(part.mount.source, part.scope, "subscriber"),
    }));
    for (const part of this.scopes) {
      const { id } = part.mount.source;
      this.#bySource.set(id, [...this.inSource(id), part]);
    }
  }

  inSource(id: string): readonly WatchedMount[] {
    return this.#bySource.get(id) ?? [];
  }

  /**
   * Resolves when every watch has been tried, with the reason if the source of the watched path is not watched. If a
   * source mounted below that path fails, the watch still starts, and sends `resync` when that source recovers.
   */
  async live(): Promise<GraftwayError | undefined> {
    const [failure] = await Promise.all(
      this.scopes.map(async ({ mount: { source }, lease }) => {
        if (lease) return lease.tried();
        return source.settings.watch && !source.capabilities ? source.failure : undefined;
      }),
    );
    return failure?.kind === "refused" ? undefined : failure;
  }

  release(): void {
    for (const { lease } of this.scopes) lease?.release();
  }
}
