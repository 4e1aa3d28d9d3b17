import type { SearchRequest } from "../../../../connectors/sdk/search.js";
import type { Node } from "../../../../model/node.js";
import type { Clock } from "../../../base/clock.js";
import { BARE_FOLDER } from "../../../sources/connections/document.js";
import type { Tree, TreeNode } from "../../../tree/federation/tree.js";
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
