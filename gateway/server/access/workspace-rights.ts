import type { Path } from "../../../model/path.js";
import { printSegment, type Segment } from "../../../model/segment.js";
import type { Visibility } from "../../base/call.js";
import { derivedFrom } from "../../features/sequencers/derivations.js";
import type { Derivation } from "../../features/sequencers/rule.js";
import { Grants } from "./grants.js";
import type { Role } from "./settings.js";

/** One workspace under some roles: what they grant, less the output of files that they do not let one read. */
export class WorkspaceRights {
  readonly #grants: Grants;

  constructor(
    roles: readonly Role[],
    /** This workspace's sequencer rules. */
    private readonly routes: readonly Derivation[],
  ) {
    this.#grants = new Grants(roles);
  }

  sees(path: Path): Visibility {
    if (this.#grants.readsAll) return "all";

    const granted = this.#grants.sight(path);
    if (granted === "nothing" || this.#readsInputsOf(path)) return granted;

    // A folder of mixed output is walked by name, so that not even a page token tells of what is hidden in it.
    const isTop = this.routes.some(({ output }) => output.equals(path));
    return isTop || this.stepsFrom(path).length > 0 ? "name" : "nothing";
  }

  stepsFrom(path: Path): Segment[] {
    const mirrored = this.#writersOf(path).map(({ input, output }) => path.rebase(output, input.base));
    const steps = [path, ...mirrored].flatMap((it) => this.#grants.stepsFrom(it));
    const distinct = new Map(steps.map((step) => [printSegment(step), step]));
    return [...distinct.values()].filter((step) => this.sees(path.append([step])) !== "nothing");
  }

  /** Moving or versioning a node takes its subtree along, so nothing below it may be hidden. */
  may(permission: "write" | "admin", path: Path): boolean {
    if (!this.#grants.allows(permission, path)) return false;

    const outputs = this.routes.map(({ output }) => output).filter((output) => path.isAncestorOf(output));
    return [path, ...outputs].every((it) => this.sees(it) === "all");
  }

  #writersOf(path: Path): Derivation[] {
    return this.routes.filter(({ output }) => output.isAtOrAbove(path));
  }

  #readsInputsOf(path: Path): boolean {
    const writers = this.#writersOf(path);
    const workspace = writers[0]?.workspace;
    if (workspace === undefined) return true;

    const bases = writers.filter(({ output }) => output.equals(path)).map(({ input }) => input.base);
    const inputs = [path, ...bases].flatMap((it) => derivedFrom(this.routes, workspace, it));
    return [...bases, ...inputs].every((input) => this.#grants.sight(input) === "all");
  }
}
