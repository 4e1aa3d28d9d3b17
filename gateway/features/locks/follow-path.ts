import type { Path } from "../../../model/path.js";

/**
 * Where a node's path leads after another node has left `from` and, unless it was removed, has ended up at `to`.
 * Undefined if the node was removed with it. Same-name siblings close the gap and make room.
 */
export function followPath(path: Path, from: Path, to: Path | undefined): Path | undefined {
  if (from.isAtOrAbove(path)) return to && path.rebase(from, to);

  const closed = shift(path, from, -1);
  return to ? shift(closed, to, 1) : closed;
}

/** Changes the index of the step of `path` that is a namesake of `sibling` and does not stand before it. */
function shift(path: Path, sibling: Path, by: number): Path {
  const step = path.segments[sibling.depth - 1];
  if (step?.name !== sibling.name || step.index < sibling.index) return path;

  const parent = sibling.ancestor(1);
  if (!parent.isAncestorOf(path)) return path;
  return parent.child(step.name, step.index + by).append(path.segments.slice(sibling.depth));
}
