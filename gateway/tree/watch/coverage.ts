import type { GraftwayError } from "../../../model/error.js";
import type { SourceWatches, WatchLease } from "../../sources/changes/source-watches.js";
import type { MountTable, MountScope } from "../federation/mount-table.js";

export interface Covered extends MountScope {
  readonly lease: WatchLease | undefined;
}

/** The mounts that a watcher's scope reaches, each with its hold on the source's watch. */
export class Coverage {
  readonly #bySource = new Map<string, Covered[]>();
  readonly spans: readonly Covered[];

  /** Starts the watches. `live` waits for them. */
  constructor(readonly mounts: MountTable, spans: readonly MountScope[], watches: SourceWatches) {
    this.spans = spans.map((span) => ({ ...span, lease: watches.acquire(span.mount.source, span.scope, "subscriber") }));
    for (const span of this.spans) {
      const { id } = span.mount.source;
      this.#bySource.set(id, [...this.inSource(id), span]);
    }
  }

  inSource(id: string): readonly Covered[] {
    return this.#bySource.get(id) ?? [];
  }

  /**
   * Resolves when every watch has been tried, with the reason if the scope's own source is not watched.
   * One further down that fails holds nobody up: it sends a reset when it goes live.
   */
  async live(): Promise<GraftwayError | undefined> {
    const [failure] = await Promise.all(
      this.spans.map(async ({ mount: { source }, lease }) => {
        if (lease) return lease.tried();
        return source.settings.watch && !source.capabilities ? source.failure : undefined;
      }),
    );
    return failure?.kind === "refused" ? undefined : failure;
  }

  release(): void {
    for (const { lease } of this.spans) lease?.release();
  }
}
