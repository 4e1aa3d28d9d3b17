import { Versions, type VersionsParts } from "../versions/versions.js";
import { Clones, type ClonesParts } from "./clones.js";
import { Merges } from "./merges.js";
import { Workspaces, type WorkspacesParts } from "./workspaces.js";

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
