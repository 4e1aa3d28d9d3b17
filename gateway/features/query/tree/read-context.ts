import type { SearchRequest } from "../../../../connectors/sdk/search.js";
import { hasKind } from "../../../../model/error.js";
import type { Node } from "../../../../model/node.js";
import type { Path } from "../../../../model/path.js";
import type { Clock } from "../../../base/clock.js";
import { UNCACHED } from "../../../sources/cache/entry.js";
import { BARE_FOLDER } from "../../../sources/connections/document.js";
import type { ChildPage, Tree, TreeNode } from "../../../tree/federation/tree.js";
import type { GapCollector } from "./gaps.js";

export type QueryNode = Omit<Node, "etag" | "parentKey">;

export type RegionRequest = Omit<SearchRequest, "scope">;

export interface RegionBatch {
  readonly nodes: readonly QueryNode[];
  /** The region's nodes come in the order asked for. */
  readonly ordered: boolean;
}

/** Calls to a source that one query has under way at once. */
export const PARALLEL_CALLS = 16;

const PAGE_SIZE = 256;

/** What the parts that read for one query share. */
export interface ReadContext {
  readonly tree: Tree;
  readonly gaps: GapCollector;
  readonly clock: Clock;
  readonly isQueryableType: (primaryType: string) => boolean;
}

/** Leaves out what is not queryable, and what the caller may not read in full. */
export function queryableNodes(context: ReadContext, items: readonly TreeNode[]): QueryNode[] {
  const { caller, workspace } = context.tree.call;
  const isQueryable = ({ place, document }: TreeNode): boolean => {
    if (document === BARE_FOLDER || document.queryable === false || !context.isQueryableType(document.type))
      return false;
    return place.mount.source.settings.queryable && caller.sees(workspace, place.path) === "all";
  };
  return items.filter(isQueryable).map(({ node }) => node);
}

/** A page of children. Undefined if the node has vanished, and null if it cannot be read. */
export async function pageOf(
  { tree, gaps }: ReadContext,
  path: Path,
  pageToken?: string,
): Promise<ChildPage | undefined | null> {
  try {
    return await tree.list(path, { ...UNCACHED, pageSize: PAGE_SIZE, pageToken });
  } catch (error) {
    if (hasKind(error, "not-found")) return undefined;

    gaps.note(tree.mounts.place(path).mount.source.name, path, error);
    return null;
  }
}
