import type { CheckedSearch } from "../../../connectors/sdk/checked-connector.js";
import type { Awaitable } from "../../../connectors/sdk/connector.js";
import type { SearchRequest } from "../../../connectors/sdk/search.js";
import type { Transaction } from "../store/store.js";
import type { Ref } from "./ref.js";
import type { StoredNode, TreeReader } from "./tree-reader.js";

/** A node that is created (no `before`), changed, renamed or purged (no `after`). */
export interface NodeChange {
  readonly ref: Ref;
  readonly before?: StoredNode;
  readonly after?: StoredNode;
}

/** Keeps tables of its own in step with the stored nodes. */
export interface Indexer {
  /**
   * Called in the transaction that makes the changes, which are one of any kind, or the creation or the purge of siblings. Nodes
   * in drafts count, and removed ones until they are purged; `TreeReader.resolve` tells them from the rest.
   */
  update(transaction: Transaction, workspace: string, changes: readonly NodeChange[]): Awaitable<void>;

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
  read<T>(work: (tree: TreeReader) => Awaitable<T>): Promise<T>;
}
