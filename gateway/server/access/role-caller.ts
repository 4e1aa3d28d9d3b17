import { Path } from "../../../model/path.js";
import type { Segment } from "../../../model/segment.js";
import type { Caller, Visibility } from "../../base/call.js";
import { derivationsIn } from "../../features/sequencers/derivations.js";
import type { Derivation } from "../../features/sequencers/rule.js";
import type { MountTable } from "../../tree/federation/mount-table.js";
import type { Role } from "./settings.js";
import { WorkspaceRights } from "./workspace-rights.js";

/** A workspace's mounts as they are now, if it exists. */
export type MountsOf = (workspace: string) => MountTable | undefined;

/** A caller who may do what any of its roles allows, and nothing else. */
export class RoleCaller implements Caller {
  readonly seesEverything: boolean;
  readonly #rights: ReadonlyMap<string, WorkspaceRights>;
  /** For the workspaces that no role and no sequencer rule names. */
  readonly #elsewhere: WorkspaceRights;

  constructor(
    readonly name: string,
    roles: readonly Role[],
    derivations: readonly Derivation[],
    private readonly mountsOf: MountsOf = () => undefined,
  ) {
    const rightsIn = (workspace: string): WorkspaceRights =>
      new WorkspaceRights(
        roles.filter(({ workspaces }) => workspaces?.includes(workspace) ?? true),
        derivationsIn(derivations, workspace),
      );

    const named = [
      ...roles.flatMap((role) => role.workspaces ?? []),
      ...derivations.map((it) => it.workspace),
    ];
    this.#rights = new Map([...new Set(named)].map((workspace) => [workspace, rightsIn(workspace)]));
    this.#elsewhere = rightsIn("");
    this.seesEverything = this.#elsewhere.sees(Path.root, undefined) === "all";
  }

  sees(workspace: string, path: Path): Visibility {
    return this.#rightsIn(workspace).sees(path, this.mountsOf(workspace));
  }

  visibleChildren(workspace: string, path: Path): readonly Segment[] {
    return this.#rightsIn(workspace).visibleChildren(path, this.mountsOf(workspace));
  }

  may(permission: "write" | "admin", workspace: string, path: Path): boolean {
    return this.#rightsIn(workspace).may(permission, path, this.mountsOf(workspace));
  }

  #rightsIn(workspace: string): WorkspaceRights {
    return this.#rights.get(workspace) ?? this.#elsewhere;
  }
}
