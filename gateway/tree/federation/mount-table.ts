import type { CheckedDocument } from "../../../connectors/sdk/checked-connector.js";
import { Path } from "../../../model/path.js";
import { PathMap } from "../../../model/path-map.js";
import type { Scope } from "../../../model/scope.js";
import { compareSegments, type Segment } from "../../../model/segment.js";
import type { SourceCache } from "../../sources/cache/source-cache.js";
import type { Source } from "../../sources/connections/source.js";
import type { ShownNode } from "./shown-node.js";

/** A projection whose source is open, or the own tree at the root. */
export interface Mount {
  readonly source: Source;
  readonly cache: SourceCache;
  readonly path: Path;
  readonly externalPath: Path;
  /** Lower is older. */
  readonly age: number;
  /** The node built from each cached document for this mount, so that it is built and encoded once. */
  readonly nodes: WeakMap<CheckedDocument, ShownNode>;
}

/** A path of the tree, and what it stands for in a source. */
export interface Place {
  readonly mount: Mount;
  readonly path: Path;
  readonly sourcePath: Path;
}

/** The part of a scope that one mount shows: it starts at `path` of the tree, and is `scope` in the source. */
export interface MountScope {
  readonly mount: Mount;
  readonly path: Path;
  readonly scope: Scope;
}

type MountSpec = Pick<Mount, "cache" | "path" | "externalPath">;

/** One workspace's mounts at one moment: the way from a path to a source, and back. */
export class MountTable {
  /** No path is deeper in the tree than in its source by more than this. */
  readonly deepestMount: number;
  readonly #root: Mount;
  readonly #byPath = new PathMap<Mount>();
  readonly #steps = new PathMap<readonly Segment[]>();
  readonly #bySource = new Map<string, { cache: SourceCache; mounts: PathMap<Mount[]> }>();

  /** `projections` come oldest first. */
  constructor(ownTree: SourceCache, projections: readonly MountSpec[]) {
    this.#root = this.#add({ cache: ownTree, path: Path.root, externalPath: Path.root }, 0);
    this.deepestMount = projections.reduce((most, { path }) => Math.max(most, path.depth), 0);
    projections.forEach((projection, i) => this.#add(projection, i + 1));
  }

  /** The longest match on whole segments wins. */
  place(path: Path): Place {
    const mount = this.#byPath.nearest(path) ?? this.#root;
    return { mount, path, sourcePath: path.rebase(mount.path, mount.externalPath) };
  }

  /** Where one mount shows a path of its source, unless that is outside it or another mount hides it. */
  pathThrough(mount: Mount, sourcePath: Path): Path | undefined {
    if (!mount.externalPath.isAtOrAbove(sourcePath)) return undefined;

    const path = sourcePath.rebase(mount.externalPath, mount.path);
    return this.#byPath.nearest(path) === mount ? path : undefined;
  }

  /** Everywhere that a path of a source shows, the oldest projection first. */
  placesOf(source: string, sourcePath: Path): Place[] {
    const places: Place[] = [];
    for (const mounts of this.#bySource.get(source)?.mounts.along(sourcePath) ?? []) {
      for (const mount of mounts) {
        const path = this.pathThrough(mount, sourcePath);
        if (path) places.push({ mount, path, sourcePath });
      }
    }
    return places.length > 1 ? places.sort((a, b) => a.mount.age - b.mount.age) : places;
  }

  /** The mounts whose root is this path of a source, or lies below it. */
  rootedWithin(source: string, sourcePath: Path): Mount[] {
    return this.#bySource.get(source)?.mounts.within(sourcePath).flat() ?? [];
  }

  /** The cache of a source that some mount shows. */
  cacheOf(source: string): SourceCache | undefined {
    return this.#bySource.get(source)?.cache;
  }

  /** The mount that holds a scope's own path, and then those that begin inside the scope. */
  scopesOf({ path, depth }: Scope): MountScope[] {
    const { mount, sourcePath } = this.place(path);
    const inner = this.#byPath.within(path, depth).filter((other) => other !== mount);
    return [
      { mount, path, scope: { path: sourcePath, depth } },
      ...inner.map((other) => ({
        mount: other,
        path: other.path,
        scope: { path: other.externalPath, depth: depth - (other.path.depth - path.depth) },
      })),
    ];
  }

  /** The mount that begins exactly here. */
  at(path: Path): Mount | undefined {
    return this.#byPath.get(path);
  }

  /** Whether a mount begins at or below a path. */
  leadsToMount(path: Path): boolean {
    return this.#byPath.reaches(path);
  }

  /** Whether a mount begins below a path. */
  hasMountsBelow(path: Path): boolean {
    return this.#byPath.hasAnyBelow(path);
  }

  /** The children of a path that are mounts, or lead to one, in order. They are sorted once for all pages. */
  stepsFrom(path: Path): readonly Segment[] {
    if (!this.hasMountsBelow(path)) return [];

    let steps = this.#steps.get(path);
    if (!steps) this.#steps.set(path, (steps = this.#byPath.stepsFrom(path).sort(compareSegments)));
    return steps;
  }

  #add(spec: MountSpec, age: number): Mount {
    const mount = {
      ...spec,
      source: spec.cache.source,
      age,
      nodes: new WeakMap<CheckedDocument, ShownNode>(),
    };
    this.#byPath.set(mount.path, mount);

    const shown = this.#bySource.get(mount.source.name) ?? {
      cache: spec.cache,
      mounts: new PathMap<Mount[]>(),
    };
    shown.mounts.set(mount.externalPath, [...(shown.mounts.get(mount.externalPath) ?? []), mount]);
    this.#bySource.set(mount.source.name, shown);
    return mount;
  }
}
