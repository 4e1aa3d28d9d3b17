import type { Clock } from "../../base/clock.js";
import type { ChangeFeed } from "../../sources/changes/feed.js";
import type { OwnWriteFilter } from "../../sources/changes/own-write-filter.js";
import type { Binaries } from "../../storage/binaries/binaries.js";
import type { Store } from "../../storage/store/store.js";
import type { Federation } from "../federation/federation.js";
import type { Tree } from "../federation/tree.js";
import type { OwnTreeCommits } from "./own-commit.js";
import type { CommitPlan } from "./plan.js";
import type { Receipt } from "./receipts.js";
import type { CommitOptions, CommitRule } from "./rule.js";

export interface CommitParts {
  readonly federation: Federation;
  readonly ownTree: OwnTreeCommits;
  readonly binaries: Binaries;
  readonly store: Store;
  readonly feed: ChangeFeed;
  readonly ownWrites: OwnWriteFilter;
  readonly rules: readonly CommitRule[];
  readonly clock: Clock;
}

/** One commit to one source, ready to be applied. */
export interface PlannedCommit extends CommitPlan {
  readonly tree: Tree;
  readonly options: CommitOptions;
  readonly receipt: Receipt | undefined;
}
