import { Path } from "../../../model/path.js";
import type { Segment } from "../../../model/segment.js";
import type { Caller, Visibility } from "../../base/call.js";
import type { Derivation } from "../../features/sequencers/rule.js";
import type { Role } from "./settings.js";
import { WorkspaceRights } from "./workspace-rights.js";

/** A caller who may do what any of its roles allows, and nothing else. */
export class RoleCaller implements Caller {
  readonly seesEverything: boolean;
  readonly #views: ReadonlyMap<string, WorkspaceRights>;
  /** For the workspaces that no role and no sequencer rule names. */
  readonly #elsewhere: WorkspaceRights;

  constructor(
    readonly name: string,
    roles: readonly Role[],
    routes: readonly Derivation[],
  ) {
    const viewOf = (workspace: string): WorkspaceRights =>
      new WorkspaceRights(
        roles.filter(({ workspaces }) => workspaces?.includes(workspace) ?? true),
        routes.filter((route) => route.workspace === workspace),
      );
    const named = [...roles.flatMap((role) => role.workspaces ?? []), ...routes.map((it) => it.workspace)];

    this.#views = new Map([...new Set(named)].map((workspace) => [workspace, viewOf(workspace)]));
    this.#elsewhere = viewOf("");
    this.seesEverything = this.#elsewhere.sees(Path.root) === "all";
  }

  sees(workspace: string, path: Path): Visibility {
    return this.#viewOf(workspace).sees(path);
  }

  visibleChildren(workspace: string, path: Path): readonly Segment[] {
    return this.#viewOf(workspace).stepsFrom(path);
  }

  may(permission: "write" | "admin", workspace: string, path: Path): boolean {
    return this.#viewOf(workspace).may(permission, path);
  }

  #viewOf(workspace: string): WorkspaceRights {
    return this.#views.get(workspace) ?? this.#elsewhere;
  }
}
