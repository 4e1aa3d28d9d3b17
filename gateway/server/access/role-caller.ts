import { Path } from "../../../model/path.js";
import type { Segment } from "../../../model/segment.js";
import type { Caller, Sight } from "../../base/call.js";
import type { Route } from "../../features/sequencers/rule.js";
import type { Role } from "./settings.js";
import { View } from "./view.js";

/** A caller who may do what any of its roles allows, and nothing else. */
export class RoleCaller implements Caller {
  readonly seesEverything: boolean;
  readonly #views: ReadonlyMap<string, View>;
  /** For the workspaces that no role and no sequencer rule names. */
  readonly #elsewhere: View;

  constructor(
    readonly name: string,
    roles: readonly Role[],
    routes: readonly Route[],
  ) {
    const viewOf = (workspace: string): View =>
      new View(
        roles.filter(({ workspaces }) => workspaces?.includes(workspace) ?? true),
        routes.filter((route) => route.workspace === workspace),
      );
    const named = [...roles.flatMap((role) => role.workspaces ?? []), ...routes.map((it) => it.workspace)];

    this.#views = new Map([...new Set(named)].map((workspace) => [workspace, viewOf(workspace)]));
    this.#elsewhere = viewOf("");
    this.seesEverything = this.#elsewhere.sees(Path.root) === "all";
  }

  sees(workspace: string, path: Path): Sight {
    return this.#viewOf(workspace).sees(path);
  }

  stepsFrom(workspace: string, path: Path): readonly Segment[] {
    return this.#viewOf(workspace).stepsFrom(path);
  }

  may(permission: "write" | "admin", workspace: string, path: Path): boolean {
    return this.#viewOf(workspace).may(permission, path);
  }

  #viewOf(workspace: string): View {
    return this.#views.get(workspace) ?? this.#elsewhere;
  }
}
