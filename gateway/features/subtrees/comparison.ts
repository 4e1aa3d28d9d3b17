import type { CheckedDocument } from "../../../connectors/sdk/checked-connector.js";
import { GraftwayError, quote } from "../../../model/error.js";
import { LOCAL } from "../../../model/key.js";
import type { Path } from "../../../model/path.js";
import type { Tree } from "../../tree/federation/tree.js";
import { changedMeanwhile } from "./editor.js";
import { type EditPlan, planEdits } from "./edits.js";
import { type NodeDigest, type Outline, SubtreeOutline, withPlaceOf } from "./outline.js";
import { unfiltered } from "./readable.js";
import { type FilteredTree, nodeWithId, walk } from "./walk.js";

/** One side of a comparison. Its survey is empty if it does not have the top node. */
interface ComparedTree extends FilteredTree {
  readonly survey: SubtreeOutline;
}

/** The subtrees that one id has in two trees, on one snapshot. */
export class Comparison {
  static async of(view: Tree, top: string, ours: FilteredTree, theirs: FilteredTree): Promise<Comparison> {
    const sideOf = async (side: FilteredTree): Promise<ComparedTree> => ({
      ...side,
      survey: await SubtreeOutline.of(walk(side, top, view.call.signal)),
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

  /** The nodes of the other side's subtree that `side` has outside its own, with their paths there. */
  async strays(side: ComparedTree): Promise<Map<string, Path>> {
    const other = side === this.ours ? this.theirs : this.ours;
    const strays = new Map<string, Path>();
    for (const id of other.survey.outline.keys()) {
      const path = side.survey.outline.has(id)
        ? undefined
        : await side.tree.locate(id, this.view.call.signal);
      if (path) strays.set(id, path);
    }
    return strays;
  }

  planFor(wanted: Outline): Promise<EditPlan> {
    const ours = this.ours.survey.outline;
    return planEdits({ top: this.top, ours, wanted, theirs: (id) => this.#theirDocument(id) });
  }

  /** The edits that make our subtree theirs. Its top stays where it is. */
  async planReplacement(removeExisting: boolean): Promise<EditPlan> {
    const wanted = new Map<string, NodeDigest>(this.theirs.survey.outline);
    const theirTop = wanted.get(this.top);
    const place = this.ours.survey.outline.get(this.top);
    if (!theirTop || !place) throw changedMeanwhile();
    wanted.set(this.top, withPlaceOf(theirTop, place));

    const parent = await this.ours.tree.locate(place.fields.parent ?? "", this.view.call.signal);
    for (const [id, path] of await this.strays(this.ours)) {
      const holdsTop = parent !== undefined && path.isAtOrAbove(parent);
      if (holdsTop || !removeExisting) throw standsElsewhere(this.view, path, !holdsTop);
      await this.#takeIn(id);
    }
    return this.planFor(wanted);
  }

  /** A stray counts as ours from here on, so it is moved back, and what was added below it is removed. */
  async #takeIn(id: string): Promise<void> {
    const { tree, survey } = this.ours;
    if (survey.outline.has(id)) return;

    // Moving and removing it require write access, and so that nothing in it is hidden.
    const { outline, versions } = await SubtreeOutline.of(
      walk({ tree, filter: unfiltered }, id, this.view.call.signal),
    );
    for (const [each, sketch] of outline) survey.outline.set(each, sketch);
    for (const [each, version] of versions) survey.versions.set(each, version);
  }

  async #theirDocument(id: string): Promise<CheckedDocument> {
    const node = await nodeWithId(this.theirs.tree, id, this.view.call.signal);
    if (!node) throw changedMeanwhile();
    return node.document;
  }
}

/** For a node whose key is about to arrive a second time. */
export function standsElsewhere(view: Tree, sourcePath: Path, canBeReplaced: boolean): GraftwayError {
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
