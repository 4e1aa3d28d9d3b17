import { GraftwayError } from "../../../model/error.js";
import { LOCAL } from "../../../model/key.js";
import { Path } from "../../../model/path.js";
import { type Call, requirePermission } from "../../base/call.js";
import {
  commitDraft,
  type DraftChange,
  type DraftCommitParts,
  type Pin,
} from "../../tree/commit/draft-commit.js";
import { nameTaken } from "../../tree/commit/errors.js";
import { notFound } from "../../tree/federation/lookup.js";
import type { Place } from "../../tree/federation/mount-table.js";
import type { Tree } from "../../tree/federation/tree.js";
import type { Reader } from "../../storage/store/store.js";
import { standsElsewhere } from "../subtrees/comparison.js";
import { refuseMounted } from "../subtrees/walk.js";

/** Where an arriving subtree stands in its draft. */
export const DRAFT_TOP = Path.of("top");

export interface DestinationOptions {
  /** If the name is taken, arrive as a same-name sibling. */
  readonly sibling?: boolean;
  readonly removeExisting?: boolean;
  readonly lockTokens?: readonly string[];
}

/** The place in an own tree at which a drafted subtree is to arrive. */
export class Destination {
  /** Refuses at once what can be told before the subtree is read. */
  static async at(
    parts: DraftCommitParts,
    call: Call,
    to: Path,
    options: DestinationOptions,
  ): Promise<Destination> {
    if (to.identifier !== undefined)
      throw new GraftwayError("invalid", "A new node's place is a path, not a key.");
    const view = parts.federation.tree(call);
    requirePermission(call, "write", to);

    const place = view.mounts.place(to);
    if (to.equals(place.mount.path)) throw nameTaken(to);
    refuseMounted(place, "the destination");

    const id = (await view.find(to.ancestor(1), { maxAge: 0 }))?.document.id;
    if (id === undefined) throw notFound(to.ancestor(1), " Create it first, or choose another path.");
    if (!options.removeExisting && !options.sibling && (await view.find(to, { maxAge: 0 })))
      throw nameTaken(to);
    return new Destination(parts, view, place, { path: place.sourcePath.ancestor(1), id }, options);
  }

  private constructor(
    private readonly parts: DraftCommitParts,
    private readonly view: Tree,
    private readonly place: Place,
    private readonly parent: Pin,
    private readonly options: DestinationOptions,
  ) {}

  /** The topmost nodes that must go because they have one of these ids. */
  async removalsFor(snapshot: Reader, ids: Iterable<string>): Promise<Pin[]> {
    const { workspace, signal } = this.view.call;
    const tree = this.parts.repository.reading(snapshot, workspace);
    const clashes: Pin[] = [];
    for (const id of ids) {
      const path = await tree.locate(id, signal);
      if (!path) continue;

      const isAbove = path.isAtOrAbove(this.parent.path);
      const isHidden = !this.view.placeOf(LOCAL, path);
      if (isAbove || isHidden || !this.options.removeExisting)
        throw standsElsewhere(this.view, path, !isAbove);
      clashes.push({ path, id });
    }

    const tops: Pin[] = [];
    for (const clash of clashes.sort((a, b) => a.path.compare(b.path))) {
      if (!tops.at(-1)?.path.isAtOrAbove(clash.path)) tops.push(clash);
    }
    return tops;
  }

  /** Says where the subtree then is in the caller's tree. */
  async commit(change: Pick<DraftChange, "draft" | "judge" | "removals" | "alongside">): Promise<Path> {
    const { parent, place, options, view } = this;
    const replaces = change.removals?.find(({ path }) => path.equals(place.sourcePath));
    const sibling = options.sibling === true || replaces !== undefined || place.path.index > 1;

    const grafts = [{ from: DRAFT_TOP, parent, name: place.path.name, sibling, replaces }];
    const [path] = await commitDraft(this.parts, view.call, {
      ...change,
      grafts,
      lockTokens: options.lockTokens,
    });
    return (path && view.mounts.pathThrough(place.mount, path)) ?? place.path;
  }
}
