import type { SearchRequest } from "../../../../connectors/sdk/search.js";
import type { Node } from "../../../../model/node.js";
import type { Path } from "../../../../model/path.js";
import type { Scope } from "../../../../model/scope.js";

export type QueryNode = Omit<Node, "etag" | "parentKey">;

/** All that a query needs of the tree. It gives only nodes that are queryable and that the caller may read. */
export interface QueryTree {
  /** The nodes that are at these paths. */
  get(paths: readonly Path[]): Promise<QueryNode[]>;
  /** The children by these names, same-name siblings included. Only if `canProbe`. */
  childrenNamed(parent: Path, names: readonly string[]): Promise<QueryNode[]>;
  /** False if a sibling may be hidden, so that a miss on `a[2]` says nothing about `a[3]`. */
  readonly canProbe: boolean;
  /** Everywhere that the node with this key shows. */
  pathsOf(key: string): Promise<Path[]>;
  /** Null if its source could not be read. */
  countChildren(path: Path): Promise<number | null>;
  /** Throws if there is no node at the path. */
  demand(path: Path): Promise<void>;
  /** A scope, cut where mounts begin. Asking touches no source. */
  regions(scope: Scope): Region[];
}

export type RegionRequest = Omit<SearchRequest, "scope">;

/** The nodes that one mount shows below a path. */
export interface Region {
  readonly source: string;
  /** In the tree, not in the source. */
  readonly scope: Scope;
  readonly canSearch: boolean;
  /** What the source would be asked, or undefined if it would be walked. */
  describe(request: RegionRequest): Promise<string | undefined>;
  /** A superset of the matches. With a limit, at least that many if there are. Without a request, a walk. */
  read(request: RegionRequest | undefined): AsyncIterable<RegionBatch>;
}

export interface RegionBatch {
  readonly nodes: readonly QueryNode[];
  /** The region's nodes come in the order asked for. */
  readonly ordered: boolean;
}
