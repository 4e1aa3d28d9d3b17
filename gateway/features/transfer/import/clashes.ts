import { createHash, randomUUID } from "node:crypto";
import { GraftwayError, quote } from "../../../../model/error.js";
import { LOCAL } from "../../../../model/key.js";
import { Path } from "../../../../model/path.js";
import { PathMap } from "../../../../model/path-map.js";
import { propertyOf } from "../../../../model/value.js";
import { UUID } from "../../../base/references.js";
import type { SeenNode } from "../../../tree/commit/draft-join.js";
import type { IncomingNode } from "../formats/format.js";
import type { RunningImport } from "./running-import.js";

/** Subtrees that one import may add or remove. They all change in one transaction. */
export const MAX_SUBTREES = 10_000;

/** Settles what becomes of incoming ids that the workspace already has. */
export class Clashes {
  /** Clashes with nodes that the caller may not see are not counted. */
  count = 0;
  hasRenewed = false;

  readonly #salt = randomUUID();
  /** None lies inside another, so importing a tree over itself needs one entry. */
  readonly #removals = new PathMap<SeenNode>();
  #removalCount = 0;

  constructor(private readonly running: RunningImport) {}

  /** The id that a node takes in place of a taken one. It is computed, so no table of them is kept. */
  renewed(id: string): string {
    const hex = createHash("sha256").update(this.#salt).update(id).digest("hex");
    return `${hex.slice(0, 8)}-${hex.slice(8, 12)}-4${hex.slice(13, 16)}-8${hex.slice(17, 20)}-${hex.slice(20, 32)}`;
  }

  /** `path` is where the workspace has a node with this one's id. */
  settle(node: IncomingNode, path: Path | undefined): IncomingNode {
    if (node.id === undefined || !path) return node;

    const id = this.#idFor({ id: node.id, path });
    const isUuid = propertyOf(node.properties, UUID) === node.id;
    return { ...node, id, properties: isUuid ? { ...node.properties, [UUID]: id } : node.properties };
  }

  #idFor(existing: SeenNode): string {
    const { tree, parent, options } = this.running;
    const { caller, workspace } = tree.call;
    const shown = tree.placeOf(LOCAL, existing.path)?.path;
    // The caller must not learn of a hidden node, so its id counts as free, and the incoming node gets another.
    const isHidden = !shown && caller.sees(workspace, Path.root) !== "all";
    if (!isHidden) this.count++;
    if (isHidden || options.uuidClash === "new") {
      this.hasRenewed = true;
      return this.renewed(existing.id);
    }
    if (this.#removals.nearest(existing.path)) return existing.id;

    const taken = `the UUID ${quote(existing.id)} is taken${shown ? ` by ${shown}` : ""}`;
    if (options.uuidClash === "fail" || !shown) {
      const advice = shown
        ? "Import with new UUIDs, or remove or replace that node."
        : "Import with new UUIDs.";
      throw new GraftwayError("already-exists", `${taken}. ${advice}`, { reason: "UUID_CLASH" });
    }

    const isAbove = existing.path.isAtOrAbove(parent.place.sourcePath);
    if (isAbove && options.uuidClash === "remove") throw holdsParent(taken);
    this.#markForRemoval(existing);
    return existing.id;
  }

  /** The existing nodes that go, with their subtrees. */
  get removals(): SeenNode[] {
    return this.#removals.within(Path.root);
  }

  /** Refuses to add children to a node that is to be replaced. */
  checkStays(parent: Path): void {
    const removed = this.#removals.nearest(parent);
    if (removed) throw holdsParent(`The UUID ${quote(removed.id)} is taken`);
  }

  #markForRemoval(existing: SeenNode): void {
    const inside = this.#removals.within(existing.path);
    for (const { path } of inside) this.#removals.delete(path);
    this.#removals.set(existing.path, existing);

    this.#removalCount += 1 - inside.length;
    if (this.#removalCount > MAX_SUBTREES)
      throw new GraftwayError(
        "exhausted",
        `one import may remove or replace ${MAX_SUBTREES} separate subtrees.`,
      );
  }
}

function holdsParent(taken: string): GraftwayError {
  const message = `${taken}, and the import cannot remove the node that it goes into. Import with new UUIDs, or elsewhere.`;
  return new GraftwayError("refused", message, { reason: "UUID_CLASH" });
}
