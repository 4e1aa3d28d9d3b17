import { GraftwayError, quote } from "../../../model/error.js";
import { LOCAL } from "../../../model/key.js";
import type { Path } from "../../../model/path.js";
import { changedMeanwhile, getById } from "../../storage/repository/find-node.js";
import type { Tree } from "../../tree/federation/tree.js";
import { type EditPlan, planEdits } from "./edits.js";
import { type NodeSummary, type Outline, SubtreeOutline, withPlaceOf } from "./outline.js";
import { unfiltered } from "./readable.js";
import { type FilteredTree, walk } from "./walk.js";

/** One side of a comparison. Its outline is empty if it lacks the top node. */
interface ComparedTree extends FilteredTree {
  readonly outline: SubtreeOutline;
}

/** The subtrees that one id has in two trees, on one snapshot. */
export class Comparison {
  static async of(view: Tree, top: string, ours: FilteredTree, theirs: FilteredTree): Promise<Comparison> {
    const sideOf = async (side: FilteredTree): Promise<ComparedTree> => ({
      ...side,
      outline: await SubtreeOutline.of(walk(side, top, view.call.signal)),
    });
    return new Comparison(view, top, await sideOf(ours), await sideOf(theirs));
  }

  private constructor(
    /** Our workspace, as the caller sees it. */
    private readonly view: Tree,
    readonly top: string,
    readonly ours: ComparedTree,
    readonly theirs: ComparedTree,
  ) {}

  /** The nodes that the other side has inside the subtree and `side` has outside it, with their paths in `side`. */
  async nodesOutside(side: ComparedTree): Promise<Map<string, Path>> {
    const other = side === this.ours ? this.theirs : this.ours;
    const outside = new Map<string, Path>();
    for (const id of other.outline.nodes.keys()) {
      const path = side.outline.nodes.has(id) ? undefined : await side.tree.locate(id, this.view.call.signal);
      if (path) outside.set(id, path);
    }
    return outside;
  }

  planFor(wanted: Outline): Promise<EditPlan> {
    const ours = this.ours.outline.nodes;
    return planEdits({
      top: this.top,
      ours,
      wanted,
      theirs: async (id) => (await getById(this.theirs.tree, id)).document,
    });
  }

  /** The edits that make our subtree theirs. Its top stays where it is. */
  async planReplacement(removeExisting: boolean): Promise<EditPlan> {
    const wanted = new Map<string, NodeSummary>(this.theirs.outline.nodes);
    const theirTop = wanted.get(this.top);
    const place = this.ours.outline.nodes.get(this.top);
    if (!theirTop || !place) throw changedMeanwhile();
    wanted.set(this.top, withPlaceOf(theirTop, place));

    const parent = await this.ours.tree.locate(place.fields.parent ?? "", this.view.call.signal);
    for (const [id, path] of await this.nodesOutside(this.ours)) {
      const holdsTop = parent !== undefined && path.isAtOrAbove(parent);
      if (holdsTop || !removeExisting) throw keyTaken(this.view, path, !holdsTop);
      await this.#takeIn(id);
    }
    return this.planFor(wanted);
  }

  /** Counts a node outside the subtree as part of ours, so that the plan moves it back and removes what was added below it. */
  async #takeIn(id: string): Promise<void> {
    const { tree, outline } = this.ours;
    if (outline.nodes.has(id)) return;

    // Moving and removing it require write access, and so that nothing in it is hidden.
    const found = await SubtreeOutline.of(walk({ tree, filter: unfiltered }, id, this.view.call.signal));
    for (const [each, summary] of found.nodes) outline.nodes.set(each, summary);
    for (const [each, version] of found.versions) outline.versions.set(each, version);
  }
}

/** The error for a key that would arrive while the workspace has it elsewhere. */
export function keyTaken(view: Tree, sourcePath: Path, canBeReplaced: boolean): GraftwayError {
  const place = view.placeOf(LOCAL, sourcePath);
  const where = place ? `at ${quote(String(place.path))}` : "elsewhere";
  const advice = canBeReplaced
    ? "Set remove_existing (--remove-existing) to replace it."
    : "It lies above the destination, so move that out of it first.";
  return new GraftwayError(
    "already-exists",
    `A node with the key of one that would arrive stands ${where} in this workspace. ${advice}`,
    { reason: "KEY_TAKEN" },
  );
}
