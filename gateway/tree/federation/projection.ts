import type { Path } from "../../../model/path.js";

export interface ProjectionRequest {
  readonly workspace: string;
  readonly source: string;
  readonly externalPath: Path;
  readonly parent: Path;
  readonly alias?: string;
}

/** Shows the node at `externalPath` of a source, with its subtree, at `path` of a workspace's tree. */
export interface Projection {
  readonly workspace: string;
  readonly source: string;
  readonly externalPath: Path;
  readonly path: Path;
  readonly isFromConfiguration: boolean;
}

export function projectionOf(request: ProjectionRequest, isFromConfiguration: boolean): Projection {
  const { workspace, source, externalPath, parent, alias } = request;
  const name = alias ?? (externalPath.isRoot ? source : externalPath.name);
  return { workspace, source, externalPath, path: parent.child(name), isFromConfiguration };
}

/** Equal for projections that show the same thing in the same place. */
export function identityOf({ workspace, source, externalPath, path }: Projection): string {
  return JSON.stringify([workspace, source, externalPath, path]);
}
