import { Path } from "../../../model/path.js";
import { type Call, requirePermission } from "../../base/call.js";
import type { Cache } from "../../sources/cache/cache.js";
import type { SourceCache } from "../../sources/cache/source-cache.js";
import type { SourceWatches, WatchStatus } from "../../sources/changes/source-watches.js";
import type { Source, SourceSettings } from "../../sources/connections/source.js";
import type { Sources } from "../../sources/connections/sources.js";
import type { Federation } from "./federation.js";

const CAPABILITIES = ["locate", "getMany", "read", "write", "watch", "search"] as const;

export interface SourceStatus {
  readonly name: string;
  readonly settings: SourceSettings;
  readonly state: Source["state"];
  readonly error: string | undefined;
  readonly isWritable: boolean;
  readonly capabilities: readonly string[];
  readonly watch: WatchStatus;
  readonly counts: Readonly<SourceCache["counts"]>;
}

interface Overview {
  readonly sources: readonly SourceStatus[];
  readonly cacheBytes: number;
  readonly cacheMaxBytes: number;
}

/** A subtree, a whole source, or with neither, everything. */
interface Invalidation {
  readonly path?: Path;
  readonly source?: string;
}

interface SourceControlParts {
  readonly federation: Federation;
  readonly sources: Sources;
  readonly sourceWatches: SourceWatches;
  readonly cache: Cache;
}

/** What an operator sees of the sources and their cache, and can do to it. */
export class SourceControl {
  constructor(private readonly parts: SourceControlParts) {}

  /** A restricted caller sees a source only if it may read one of its projections in full. */
  overview({ caller, workspace }: Call): Overview {
    const { federation, sources, cache } = this.parts;
    const mounts = federation.mountsOf(workspace);
    const isReadable = (source: Source): boolean =>
      caller.sees(workspace, Path.root) === "all" ||
      mounts.rootedWithin(source.name, Path.root).some(({ path }) => caller.sees(workspace, path) === "all");

    return {
      sources: [...sources.configured(), sources.ownTree(workspace)]
        .filter(isReadable)
        .map((source) => this.statusOf(source)),
      cacheBytes: cache.budget.size,
      cacheMaxBytes: cache.budget.maxSize,
    };
  }

  statusOf(source: Source): SourceStatus {
    const { sources, sourceWatches, cache } = this.parts;
    return {
      name: source.name,
      settings: source.settings,
      state: source.state,
      error: source.failure?.message,
      isWritable: sources.isWritable(source),
      capabilities: CAPABILITIES.filter(
        (name) => source.capabilities?.[name] && (name !== "write" || sources.isWritable(source)),
      ),
      watch: sourceWatches.statusOf(source),
      counts: cache.of(source).counts,
    };
  }

  /** Evicts from this gateway's cache alone. Returns the number of entries evicted. */
  async invalidate(call: Call, { path, source }: Invalidation): Promise<number> {
    const { federation, sources, cache } = this.parts;
    const tree = federation.tree(call);
    const top = path ? await tree.pathOf(path) : Path.root;
    requirePermission(call, "admin", top);

    if (source !== undefined) return cache.of(sources.get(source, call.workspace)).forget(Path.root);
    if (!path) return cache.clear();

    const spans = tree.mounts.scopesOf({ path: top, depth: Infinity });
    return spans.reduce(
      (sum, { mount, scope }) => sum + mount.cache.evict({ type: "reset", path: scope.path }),
      0,
    );
  }
}
