import type { Path } from "./path.js";

/** Something that happened to a node. A removal or a move takes the node's subtree along. */
export type Change =
  | { readonly type: "created" | "updated" | "removed"; readonly path: Path }
  | { readonly type: "moved"; readonly path: Path; readonly from: Path }
  /** Anything at or below the path may have changed. */
  | { readonly type: "reset"; readonly path: Path };

export type ChangeKind = "created" | "updated" | "removed" | "moved";

/** What a watcher hears. After `resync` it must read the path again, because events were lost. */
export interface WatchEvent {
  readonly type: ChangeKind | "ready" | "resync";
  readonly path: Path;
  /** The old path of a moved node. A reordered node is moved too, often from its own path. */
  readonly from?: Path;
  /** Pass it to a new watch to go on after this event. */
  readonly resumeToken: string;
}
