import { GraftwayError } from "../../../model/error.js";
import { LOCAL } from "../../../model/key.js";
import type { Path } from "../../../model/path.js";
import { requirePermission } from "../../base/call.js";
import type { ReadOnlyTree } from "../../storage/repository/connector.js";
import type { Graft, SeenNode } from "../../tree/commit/draft-join.js";
import { nameTaken } from "../../tree/commit/errors.js";
import { notFound } from "../../tree/federation/lookup.js";
import type { Place } from "../../tree/federation/mount-table.js";
import type { Tree, TreeNode } from "../../tree/federation/tree.js";
import { keyTaken } from "../subtrees/comparison.js";
import { refuseMounted } from "../subtrees/walk.js";

export interface DestinationOptions {
  /** If the name is taken, arrive as a same-name sibling. */
  readonly sibling?: boolean;
  readonly removeExisting?: boolean;
  readonly lockTokens?: readonly string[];
}

/** The place in an own tree at which a drafted subtree is to arrive. */
export class Destination {
  /** Refuses at once what can be told before the subtree is read. */
  static async at(view: Tree, to: Path, options: DestinationOptions): Promise<Destination> {
    if (to.identifier !== undefined)
      throw new GraftwayError("invalid", "A new node's place is a path, not a key.");
    requirePermission(view.call, "write", to);

    const place = view.mounts.place(to);
    if (to.equals(place.mount.path)) throw nameTaken(to);
    refuseMounted(place, "the destination");

    const parent = await view.find(to.ancestor(1), { maxAge: 0 });
    if (parent?.document.id === undefined)
      throw notFound(to.ancestor(1), " Create it first, or choose another path.");
    if (!options.removeExisting && !options.sibling && (await view.find(to, { maxAge: 0 })))
      throw nameTaken(to);
    return new Destination(
      view,
      place,
      { ...parent, path: parent.place.sourcePath, id: parent.document.id },
      options,
    );
  }

  private constructor(
    private readonly view: Tree,
    readonly place: Place,
    readonly parent: TreeNode & SeenNode,
    readonly options: DestinationOptions,
  ) {}

  /** Whether the subtree may arrive as a same-name sibling. */
  get isSibling(): boolean {
    return this.options.sibling === true || this.place.path.index > 1;
  }

  /** The topmost nodes that must go because they have one of these ids. */
  async removalsFor(tree: ReadOnlyTree, ids: Iterable<string>): Promise<SeenNode[]> {
    const { signal } = this.view.call;
    const clashes: SeenNode[] = [];
    for (const id of ids) {
      const path = await tree.locate(id, signal);
      if (!path) continue;

      const isAbove = path.isAtOrAbove(this.parent.path);
      const isHidden = !this.view.placeOf(LOCAL, path);
      if (isAbove || isHidden || !this.options.removeExisting) throw keyTaken(this.view, path, !isAbove);
      clashes.push({ path, id });
    }

    const tops: SeenNode[] = [];
    for (const clash of clashes.sort((a, b) => a.path.compare(b.path))) {
      if (!tops.at(-1)?.path.isAtOrAbove(clash.path)) tops.push(clash);
    }
    return tops;
  }

  graftOf(id: string, removals: readonly SeenNode[]): Graft {
    const { parent, place } = this;
    const replaces = removals.find(({ path }) => path.equals(place.sourcePath));
    return { id, parent, replaces, sibling: this.isSibling };
  }
}
