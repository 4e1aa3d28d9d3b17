import { LRUCache } from "lru-cache";
import { Path } from "../../../model/path.js";
import type { Clock } from "../../base/clock.js";
import type { ChangeFeed } from "../changes/feed.js";
import type { SourceWatches, WatchLease } from "../changes/source-watches.js";
import type { Source } from "../connections/source.js";
import { CacheBudget } from "./budget.js";
import { SourceCache } from "./source-cache.js";

/** Folders watched for the cache's sake, in each source that is watched on demand. */
const MAX_WATCHED_FOLDERS = 2048;

interface CacheParts {
  readonly maxSize: number;
  readonly feed: ChangeFeed;
  readonly watches: SourceWatches;
  readonly clock: Clock;
}

interface WatchedFolder {
  readonly path: Path;
  readonly lease: WatchLease | undefined;
}

/** The caches of all sources. The change feed evicts from them. */
export class Cache {
  readonly budget: CacheBudget;
  readonly #sources = new Map<string, SourceCache>();

  constructor(private readonly parts: CacheParts) {
    this.budget = new CacheBudget(parts.maxSize);

    parts.feed.subscribe(({ events }) => {
      for (const event of events) {
        if (event.kind === "source") this.#sources.get(event.source)?.evict(event.change);
        else if (event.kind === "gap") this.clear();
      }
    });
  }

  /** Starts caching a source, until it closes. */
  add(source: Source): void {
    const { feed, clock } = this.parts;
    const cache: SourceCache = new SourceCache(source, {
      budget: this.budget,
      clock,
      isTrusted: () => feed.isCurrent,
      dependOn: (folder) => this.#watchFolder(cache, folders, folder),
    });
    const folders = new LRUCache<string, WatchedFolder>({
      max: MAX_WATCHED_FOLDERS,
      disposeAfter({ lease, path }) {
        // What is no longer watched may no longer be cached.
        lease?.release();
        cache.forget(path);
      },
    });
    this.#sources.set(source.id, cache);

    void source.opened.then(() => {
      if (!source.capabilities?.watchesOnDemand) this.#watch(cache, Path.root, Infinity);
    });
    source.closing.addEventListener("abort", () => {
      if (this.#sources.get(source.id) === cache) this.#sources.delete(source.id);
      cache.forget(Path.root);
    });
  }

  of(source: Source): SourceCache {
    const cache = this.#sources.get(source.id);
    if (!cache) throw new Error(`The source "${source.name}" was never added to the cache.`);
    return cache;
  }

  /** Returns how many answers went. */
  clear(): number {
    return [...this.#sources.values()].reduce((sum, cache) => sum + cache.forget(Path.root), 0);
  }

  /**
   * Ancestors are watched too, since renaming one changes the path. They are touched last, so the LRU drops them
   * last.
   */
  #watchFolder(cache: SourceCache, folders: LRUCache<string, WatchedFolder>, folder: Path): void {
    if (!cache.source.settings.watch || cache.source.capabilities?.watchesOnDemand !== true) return;

    for (const path of folder.pathsFromRoot().reverse()) {
      if (!folders.get(path.toString())) folders.set(path.toString(), this.#watch(cache, path, 1));
    }
  }

  #watch(cache: SourceCache, path: Path, depth: number): WatchedFolder {
    const lease = this.parts.watches.acquire(cache.source, { path, depth }, "cache");
    // Serving never waits for a watch, so what was read before it went live is checked afterwards.
    void lease?.tried().then(async (failure) => {
      if (!failure) await cache.recheck(path);
    });
    return { path, lease };
  }
}
