import type { Path } from "./path.js";

/** A node and its descendants down to `depth` levels: 0 is the node alone, Infinity its whole subtree. */
export interface Scope {
  readonly path: Path;
  readonly depth: number;
}

export function inScope(scope: Scope, path: Path): boolean {
  return scope.path.isAtOrAbove(path) && path.depth - scope.path.depth <= scope.depth;
}
