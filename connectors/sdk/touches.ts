import type { Change } from "../../model/change.js";
import type { Path } from "../../model/path.js";
import { inScope, type Scope } from "../../model/scope.js";

/** Whether a watcher of this scope must hear of a change: it lies inside, or takes the whole scope along. */
export function touches(scope: Scope, change: Change): boolean {
  if (change.type === "created" || change.type === "updated") return inScope(scope, change.path);

  const reaches = (path: Path): boolean => inScope(scope, path) || path.isAncestorOf(scope.path);
  return reaches(change.path) || (change.type === "moved" && reaches(change.from));
}
