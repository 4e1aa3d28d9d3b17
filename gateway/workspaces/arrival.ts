import { GraftwayError } from "../../model/error.js";
import { LOCAL } from "../../model/key.js";
import { Path } from "../../model/path.js";
import { type Call, demand } from "../call.js";
import type { Announce, ChangeFeed } from "../changes/feed.js";
import { nameTaken } from "../commit/errors.js";
import type { DraftJudge } from "../draft-judge.js";
import type { Federation } from "../federation/federation.js";
import { notFound } from "../federation/lookup.js";
import type { Place } from "../federation/mount-table.js";
import type { Tree } from "../federation/tree.js";
import type { LockRule } from "../locks/lock-rule.js";
import type { WritableTree } from "../repository/connector.js";
import type { Draft } from "../repository/draft.js";
import type { Repository } from "../repository/repository.js";
import type { Transaction } from "../store/store.js";
import { standsElsewhere } from "../subtrees/comparison.js";
import { changedMeanwhile } from "../subtrees/editor.js";
import { refuseMounted } from "../subtrees/walk.js";

/** Where an arriving subtree stands in its draft. */
export const DRAFT_TOP = Path.of("top");

export interface ArrivalParts {
  readonly federation: Federation;
  readonly repository: Repository;
  readonly feed: ChangeFeed;
  readonly lockRule: LockRule;
}

export interface ArrivalOptions {
  /** If the name is taken, arrive as a same-name sibling. */
  readonly sibling?: boolean;
  readonly removeExisting?: boolean;
  readonly lockTokens?: readonly string[];
}

interface Cargo {
  readonly draft: Draft;
  readonly judge: DraftJudge;
  /** The ids in the draft that the workspace has too. */
  readonly clashes: readonly string[];
}

/** The place in an own tree at which a drafted subtree is to arrive. */
export class Arrival {
  /** Refuses at once what can be told before the subtree is read. */
  static async at(parts: ArrivalParts, call: Call, to: Path, options: ArrivalOptions): Promise<Arrival> {
    if (to.identifier !== undefined)
      throw new GraftwayError("invalid", "A new node's place is a path, not a key.");
    const view = parts.federation.tree(call);
    demand(call, "write", to);

    const place = view.mounts.place(to);
    if (to.equals(place.mount.path)) throw nameTaken(to);
    refuseMounted(place, "the destination");

    const parentId = (await view.find(to.ancestor(1), { maxAge: 0 }))?.document.id;
    if (parentId === undefined) throw notFound(to.ancestor(1), " Create it first, or choose another path.");
    if (!options.removeExisting && !options.sibling && (await view.find(to, { maxAge: 0 })))
      throw nameTaken(to);
    return new Arrival(parts, view, place, parentId, options);
  }

  private constructor(
    private readonly parts: ArrivalParts,
    private readonly view: Tree,
    readonly place: Place,
    private readonly parentId: string,
    private readonly options: ArrivalOptions,
  ) {}

  /** Says where the subtree then is in the caller's tree. */
  async attach(
    transaction: Transaction,
    announce: Announce,
    { draft, judge, clashes }: Cargo,
  ): Promise<Path> {
    const { repository, lockRule } = this.parts;
    const { call } = this.view;
    const { mount, sourcePath } = this.place;
    const tree = repository.within(transaction, call.workspace);
    const tell = (type: "created" | "removed", path: Path): void =>
      announce([{ kind: "source", source: mount.source.id, change: { type, path } }]);

    const parent = await tree.get(sourcePath.ancestor(1), call.signal);
    if (parent?.id !== this.parentId) throw changedMeanwhile();
    const doomed = await this.#replaced(tree, clashes);
    await lockRule.permit(call, transaction, { op: "create", path: sourcePath }, this.options.lockTokens);
    for (const path of doomed)
      await lockRule.permit(call, transaction, { op: "remove", path }, this.options.lockTokens);

    for (const path of doomed) {
      await judge.willRemove(transaction, path);
      await tree.write([{ op: "remove", path }], call.signal);
      tell("removed", path);
    }

    // A removal may have changed the index of one of the parent's steps.
    const to = (await tree.locate(this.parentId, call.signal))?.child(sourcePath.name, sourcePath.index);
    if (!to) throw changedMeanwhile();
    const sibling = this.options.sibling === true || doomed.some((path) => path.equals(sourcePath));
    const { path } = await draft.attach(transaction, DRAFT_TOP, to, { sibling });
    tell("created", path);

    await judge.confirm(transaction, [path]);
    if (doomed.length > 0)
      await lockRule.settle(
        call,
        transaction,
        doomed.reduce((a, b) => a.commonAncestor(b)),
      );
    return this.view.mounts.pathThrough(mount, path) ?? path;
  }

  /** The topmost nodes that must go, last first, so that removing one leaves the others' paths as they are. */
  async #replaced(tree: WritableTree, clashes: readonly string[]): Promise<Path[]> {
    const { call, mounts } = this.view;
    const paths: Path[] = [];
    for (const id of clashes) {
      const path = await tree.locate(id, call.signal);
      if (!path) continue;

      const isAbove = path.isAncestorOf(this.place.sourcePath);
      if (isAbove || !this.options.removeExisting) throw standsElsewhere(this.view, path, !isAbove);
      paths.push(path);
    }

    const tops: Path[] = [];
    for (const path of paths.sort((a, b) => a.compare(b)))
      if (!tops.at(-1)?.isAtOrAbove(path)) tops.push(path);
    for (const path of tops) {
      const places = mounts.placesOf(LOCAL, path);
      const place = places.find((it) => call.caller.may("write", call.workspace, it.path));
      if (!place)
        throw new GraftwayError("forbidden", `${call.caller.name} may not remove a node that is in the way.`);

      if (mounts.rootedWithin(LOCAL, path).length > 0 || places.some((it) => mounts.leadsToMount(it.path))) {
        const message = `${place.path} cannot be replaced: it is a projection's root, or lies above one. Update it instead.`;
        throw new GraftwayError("refused", message, { reason: "MOUNTED" });
      }
    }
    return tops.reverse();
  }
}
