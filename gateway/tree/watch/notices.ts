import type { Change, ChangeKind, WatchEvent } from "../../../model/change.js";
import type { Path } from "../../../model/path.js";
import { inScope, type Scope } from "../../../model/scope.js";
import { pathsOf } from "../../sources/changes/events.js";
import type { Mount, MountTable } from "../federation/mount-table.js";

export type Notice = Omit<WatchEvent, "resumeToken">;

export interface WatchFilter {
  readonly scope: Scope;
  /** Empty for all. */
  readonly kinds: readonly ChangeKind[];
  readonly canRead: (path: Path) => boolean;
  /** Whether the caller knows that the path exists, as the ancestor of something readable does. */
  readonly canSee: (path: Path) => boolean;
}

/** A source's change as one mount shows it, in paths of the tree. */
export function throughMount(mounts: MountTable, mount: Mount, change: Change): Change | undefined {
  const path = mounts.pathThrough(mount, change.path);
  const holdsMount = (at: Path): boolean => at.isAncestorOf(mount.externalPath);

  if (change.type === "moved") {
    const from = mounts.pathThrough(mount, change.from);
    if (from && path) return { type: "moved", from, path };
    if (holdsMount(change.path)) return { type: "reset", path: mount.path };
    if (path) return { type: "created", path };
    return from || holdsMount(change.from) ? { type: "removed", path: from ?? mount.path } : undefined;
  }

  if (path) return { type: change.type, path };
  if (!holdsMount(change.path) || change.type === "updated") return undefined;
  return { type: change.type === "removed" ? "removed" : "reset", path: mount.path };
}

/** The event that one watcher gets for a change. A move into or out of its view is a creation or a removal. */
export function noticeOf(change: Change, filter: WatchFilter): Notice | undefined {
  const { path } = filter.scope;
  if (shiftsIndexIn(path, change) && filter.canSee(path)) return { type: "resync", path };

  const notice =
    change.type === "moved" ? noticeOfMove(change.from, change.path, filter) : noticeAt(change, filter);
  if (!notice || notice.type === "resync" || filter.kinds.length === 0) return notice;
  return filter.kinds.some((kind) => kind === notice.type) ? notice : undefined;
}

/** Whether the change shifts a sibling index in the watched path, so that the path leads to another node. */
function shiftsIndexIn(path: Path, change: Change): boolean {
  if (change.type !== "removed" && change.type !== "moved") return false;
  if (change.type === "moved" && change.from.equals(change.path)) return false;

  return pathsOf(change).some((sibling) => {
    const step = path.segments[sibling.depth - 1];
    return (
      step?.name === sibling.name && step.index > sibling.index && sibling.ancestor(1).isAncestorOf(path)
    );
  });
}

function noticeOfMove(from: Path, path: Path, filter: WatchFilter): Notice | undefined {
  const isInView = (at: Path): boolean => inScope(filter.scope, at) && filter.canRead(at);
  if (isInView(from) && isInView(path)) return { type: "moved", from, path };

  const arrival = noticeAt({ type: isInView(path) ? "created" : "reset", path }, filter);
  // Reordering an ancestor leaves everything below it where it was.
  if (from.equals(path)) return undefined;

  const departure = noticeAt({ type: "removed", path: from }, filter);
  return arrival && departure ? { type: "resync", path: filter.scope.path } : (arrival ?? departure);
}

function noticeAt(
  { type, path }: Exclude<Change, { type: "moved" }>,
  filter: WatchFilter,
): Notice | undefined {
  const { scope, canRead, canSee } = filter;
  const reachesBelow = type === "removed" || type === "reset";
  const at = reachesBelow && path.isAncestorOf(scope.path) ? scope.path : path;
  if (!inScope(scope, at) || !(reachesBelow ? canSee(at) : canRead(at))) return undefined;

  return { type: type === "reset" ? "resync" : type, path: at };
}
