import { Versions, type VersionsParts } from "../features/versions/versions.js";
import { Clones, type ClonesParts } from "../features/workspaces/clones.js";
import { Merges } from "../features/workspaces/merges.js";
import { Workspaces, type WorkspacesParts } from "../features/workspaces/workspaces.js";

/** What works on whole subtrees of the own trees. */
export interface WorkspaceParts {
  readonly workspaces: Workspaces;
  readonly clones: Clones;
  readonly merges: Merges;
  readonly versions: Versions;
}

export function workspaceParts(
  parts: ClonesParts & Omit<VersionsParts & WorkspacesParts, "clones">,
): WorkspaceParts {
  const clones = new Clones(parts);
  const workspaces = new Workspaces({ ...parts, clones });
  return { workspaces, clones, merges: new Merges(parts), versions: new Versions({ ...parts, clones }) };
}
