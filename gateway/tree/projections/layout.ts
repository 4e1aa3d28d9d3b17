import { GraftwayError } from "../../../model/error.js";
import { LOCAL } from "../../../model/key.js";
import type { Path } from "../../../model/path.js";
import type { Projection } from "../federation/projection.js";

/** The innermost projection that a path lies in. */
export function enclosingOf(path: Path, projections: readonly Projection[]): Projection | undefined {
  let nearest: Projection | undefined;
  for (const projection of projections) {
    if (projection.path.isAtOrAbove(path) && projection.path.depth > (nearest?.path.depth ?? 0))
      nearest = projection;
  }
  return nearest;
}

/** The path in the own tree that a path would stand for under these projections, if it lies there. */
export function ownPathOf(path: Path, projections: readonly Projection[]): Path | undefined {
  const nearest = enclosingOf(path, projections);
  if (!nearest) return path;
  return nearest.source === LOCAL ? path.rebase(nearest.path, nearest.externalPath) : undefined;
}

/** A shared subtree of the own tree may not end up inside itself, directly or through other shared ones. */
export function refuseCycle(added: Projection, others: readonly Projection[]): void {
  if (added.source !== LOCAL) return;

  const shared = [added, ...others.filter(({ source }) => source === LOCAL)];
  const liesInside = (inner: Projection, outer: Projection): boolean => {
    const parent = inner.path.ancestor(1);
    return [parent, ownPathOf(parent, others)].some((path) => path && outer.externalPath.isAtOrAbove(path));
  };

  // A set is iterated in order of insertion, so it serves as the queue too.
  const reached = new Set([added]);
  for (const outer of reached) {
    if (liesInside(added, outer)) {
      throw new GraftwayError(
        "invalid",
        `Showing ${LOCAL}:${added.externalPath} at ${added.path} would put it inside itself.`,
        {
          reason: "PROJECTION_CYCLE",
        },
      );
    }
    for (const inner of shared) if (liesInside(inner, outer)) reached.add(inner);
  }
}
