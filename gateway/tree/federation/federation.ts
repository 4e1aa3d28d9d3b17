import { KeyedMutex } from "../../../model/async/keyed-mutex.js";
import { noSuchWorkspace } from "../../../model/error.js";
import { type Call, refuseHiddenWorkspace } from "../../base/call.js";
import type { Clock } from "../../base/clock.js";
import type { Cache } from "../../sources/cache/cache.js";
import type { Sources } from "../../sources/connections/sources.js";
import type { Store } from "../../storage/store/store.js";
import { MountTable } from "./mount-table.js";
import type { Projection } from "./projection.js";
import { readRecords, unrecordedOf } from "./projection-records.js";
import { Tree } from "./tree.js";

interface FederationParts {
  readonly store: Store;
  readonly sources: Sources;
  readonly cache: Cache;
  readonly clock: Clock;
}

/** The workspaces and their mounts as they are now. */
export class Federation {
  /** Oldest first. It includes projections whose source or workspace is missing, which show nothing. */
  projections: readonly Projection[] = [];
  /** Those that the configuration declares. Call `reload` after setting them. */
  configured: readonly Projection[] = [];

  #tables = new Map<string, MountTable>();
  readonly #reloads = new KeyedMutex();

  constructor(private readonly parts: FederationParts) {}

  get workspaces(): string[] {
    return [...this.#tables.keys()];
  }

  hasWorkspace(workspace: string): boolean {
    return this.#tables.has(workspace);
  }

  findMounts(workspace: string): MountTable | undefined {
    return this.#tables.get(workspace);
  }

  mountsOf(workspace: string): MountTable {
    const mounts = this.#tables.get(workspace);
    if (!mounts) throw noSuchWorkspace(workspace);
    return mounts;
  }

  /** A workspace's own tree by itself, whether or not the workspace exists yet. */
  withoutMounts(workspace: string): MountTable {
    const { sources, cache } = this.parts;
    return new MountTable(cache.of(sources.ownTree(workspace)), []);
  }

  tree(call: Call): Tree {
    refuseHiddenWorkspace(call);
    return new Tree(this.mountsOf(call.workspace), call, this.parts.clock);
  }

  /** The projections that there would be under a configuration, and those of them that it adds. */
  preview(configured: readonly Projection[]): Promise<{ added: Projection[]; all: readonly Projection[] }> {
    return this.parts.store.read(async (reader) => ({
      added: await unrecordedOf(reader, configured),
      all: (await readRecords(reader, configured)).projections,
    }));
  }

  reload(): Promise<void> {
    return this.#reloads.runExclusive(["reload"], async () => {
      const { workspaces, projections } = await this.parts.store.read((reader) =>
        readRecords(reader, this.configured),
      );
      this.projections = projections;
      this.rebuild(workspaces);
    });
  }

  /** Makes the tables anew, for the sources that are open now. */
  rebuild(workspaces: readonly string[] = this.workspaces): void {
    this.#tables = new Map(workspaces.map((workspace) => [workspace, this.#tableOf(workspace)]));
  }

  #tableOf(workspace: string): MountTable {
    const { sources, cache } = this.parts;
    const mounts = this.projections.flatMap(({ path, externalPath, ...projection }) => {
      const source = projection.workspace === workspace && sources.find(projection.source, workspace);
      return source ? [{ cache: cache.of(source), path, externalPath }] : [];
    });
    return new MountTable(cache.of(sources.ownTree(workspace)), mounts);
  }
}
