import type { Path } from "../../../../model/path.js";
import type { ChangeFeed } from "../../../sources/changes/feed.js";
import type { Binaries } from "../../../storage/binaries/binaries.js";
import type { Commits } from "../../../tree/commit/commits.js";
import type { DraftCommitParts } from "../../../tree/commit/draft-commit.js";
import type { Federation } from "../../../tree/federation/federation.js";
import type { Tree, TreeNode } from "../../../tree/federation/tree.js";
import type { TypeRegistry } from "../../types/registry.js";
import type { TransferView } from "../formats/format.js";
import type { ImportContext } from "../formats/import-context.js";
import type { IncomingNodes } from "./incoming-nodes.js";

export interface ImportParts extends DraftCommitParts {
  readonly federation: Federation;
  readonly feed: ChangeFeed;
  readonly binaries: Binaries;
  readonly commits: Commits;
  readonly registry: TypeRegistry;
}

/** What happens when a node of the file has the id of one in the workspace. */
type UuidClash = "new" | "remove" | "replace" | "fail";

export interface ImportOptions {
  readonly view?: TransferView;
  readonly uuidClash: UuidClash;
  /** In place of the top node's own. */
  readonly name?: string;
  readonly sibling?: boolean;
  readonly parents?: boolean;
  readonly lockTokens?: readonly string[];
  readonly fileName?: string;
  readonly encoding?: string;
}

/** One import under way. */
export interface RunningImport {
  readonly tree: Tree;
  /** The existing node that all goes below. */
  readonly parent: TreeNode;
  readonly nodes: IncomingNodes;
  readonly context: ImportContext;
  readonly options: ImportOptions;
}

export interface ImportedTops {
  /** The top of each subtree that was added. */
  readonly paths: readonly Path[];
  readonly clashCount: number;
}
