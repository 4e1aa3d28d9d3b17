import type { CheckedSearch } from "../../../connectors/sdk/checked-connector.js";
import type { SearchRequest } from "../../../connectors/sdk/search.js";
import type { Transaction } from "../store/store.js";
import type { Ref } from "./ref.js";
import type { StoredNode, TreeReader } from "./tree-reader.js";

/** Keeps tables of its own in step with the stored nodes. */
export interface Indexer {
  /**
   * Called in the transaction that creates (no `before`), changes, renames or purges (no `after`) a node.
   * Nodes in drafts count, and removed ones until they are purged; `TreeReader.resolve` tells them from the rest.
   */
  update(
    transaction: Transaction,
    workspace: string,
    ref: Ref,
    before: StoredNode | undefined,
    after: StoredNode | undefined,
  ): Promise<void> | void;

  /** Answers the connector's `search`, or leaves it to the next indexer and at last to a walk. */
  search?(
    tree: SearchedTree,
    request: SearchRequest,
    signal: AbortSignal,
  ): Promise<CheckedSearch | undefined>;
}

export interface SearchedTree {
  readonly workspace: string;
  /** Runs `work` on a new snapshot. Take one for each batch of matches, so that a slow client holds none. */
  read<T>(work: (tree: TreeReader) => Promise<T>): Promise<T>;
}
