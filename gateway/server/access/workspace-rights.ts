import { LOCAL } from "../../../model/key.js";
import type { Path } from "../../../model/path.js";
import { printSegment, type Segment } from "../../../model/segment.js";
import type { Visibility } from "../../base/call.js";
import { derivedFrom } from "../../features/sequencers/derivations.js";
import type { Derivation } from "../../features/sequencers/rule.js";
import type { MountTable } from "../../tree/federation/mount-table.js";
import { Grants } from "./grants.js";
import type { Role } from "./settings.js";

/**
 * What some roles allow in one workspace: their grants, less any sequencer's output whose input they may not read.
 * This is the one place that decides who may see a node. `mounts` tells where else the output shows.
 */
export class WorkspaceRights {
  readonly #grants: Grants;

  constructor(
    roles: readonly Role[],
    private readonly derivations: readonly Derivation[],
  ) {
    this.#grants = new Grants(roles);
  }

  sees(path: Path, mounts: MountTable | undefined): Visibility {
    if (this.#grants.readsAll) return "all";

    const granted = this.#grants.visibilityOf(path);
    if (granted === "nothing" || this.#readsInputsOf(path, mounts)) return granted;

    // A folder of mixed output is walked by name, so that not even a page token tells of what is hidden in it.
    const isTop = pathsOf(path, mounts).some((it) =>
      this.derivations.some(({ output }) => output.equals(it)),
    );
    return isTop || this.visibleChildren(path, mounts).length > 0 ? "name" : "nothing";
  }

  visibleChildren(path: Path, mounts: MountTable | undefined): Segment[] {
    const mirrored = pathsOf(path, mounts).flatMap((it) =>
      this.derivations
        .filter(({ output }) => output.isAtOrAbove(it))
        .map(({ input, output }) => it.rebase(output, input.base)),
    );
    const steps = [path, ...mirrored].flatMap((it) => this.#grants.stepsFrom(it));
    const distinct = new Map(steps.map((step) => [printSegment(step), step]));
    return [...distinct.values()].filter((step) => this.sees(path.append([step]), mounts) !== "nothing");
  }

  /** Moving or versioning a node takes its subtree along, so nothing below it may be hidden. */
  may(permission: "write" | "admin", path: Path, mounts: MountTable | undefined): boolean {
    if (!this.#grants.allows(permission, path)) return false;
    if (this.#grants.readsAll) return true;

    const outputs = pathsOf(path, mounts).flatMap((it) =>
      this.derivations
        .filter(({ output }) => it.isAncestorOf(output))
        .map(({ output }) => output.rebase(it, path)),
    );
    return [path, ...outputs].every((it) => this.sees(it, mounts) === "all");
  }

  /** An input may itself be an alias of output, so this goes back through as many rules as there are. */
  #readsInputsOf(path: Path, mounts: MountTable | undefined, rounds = this.derivations.length): boolean {
    const readsAll = (input: Path): boolean => {
      if (this.#grants.visibilityOf(input) !== "all") return false;
      const [, aliased] = pathsOf(input, mounts);
      return !aliased || rounds === 0 || this.#readsInputsOf(aliased, mounts, rounds - 1);
    };
    return pathsOf(path, mounts).every((it) => this.#inputsOf(it).every(readsAll));
  }

  #inputsOf(path: Path): Path[] {
    const writers = this.derivations.filter(({ output }) => output.isAtOrAbove(path));
    const workspace = writers[0]?.workspace;
    if (workspace === undefined) return [];

    const bases = writers.filter(({ output }) => output.equals(path)).map(({ input }) => input.base);
    return [...bases, ...[path, ...bases].flatMap((it) => derivedFrom(this.derivations, workspace, it))];
  }
}

/** A path, and the path in the own tree that it is an alias of, if it is one. Output lies in the own tree. */
function pathsOf(path: Path, mounts: MountTable | undefined): Path[] {
  const place = mounts?.place(path);
  return place?.mount.source.name === LOCAL && !place.mount.path.isRoot ? [path, place.sourcePath] : [path];
}
