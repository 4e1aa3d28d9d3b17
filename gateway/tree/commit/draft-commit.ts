import { randomUUID } from "node:crypto";
import type { Change } from "../../../model/change.js";
import { GraftwayError, quote } from "../../../model/error.js";
import { LOCAL } from "../../../model/key.js";
import type { Update } from "../../../model/operation.js";
import type { Path } from "../../../model/path.js";
import { type Call, requirePermission } from "../../base/call.js";
import type { Announce } from "../../sources/changes/feed.js";
import type { DraftJudge } from "../../app/draft-judge.js";
import type { MountTable } from "../federation/mount-table.js";
import type { LockRule } from "../../features/locks/lock-rule.js";
import type { WritableTree } from "../../storage/repository/connector.js";
import type { Draft } from "../../storage/repository/draft.js";
import { ownTreeId } from "../../sources/connections/sources.js";
import type { Transaction } from "../../storage/store/store.js";
import { NEVER_ABORTED } from "../../base/waiting.js";
import { nameTaken } from "./errors.js";
import { applyToOwnTree, type OwnTreeParts } from "./own-commit.js";
import { withPostponed } from "./postponed.js";

export interface DraftCommitParts extends OwnTreeParts {
  readonly lockRule: LockRule;
}

/** A node of the own tree as it was seen. The commit is a conflict if it is no longer there. */
export interface Pin {
  readonly path: Path;
  readonly id: string;
}

/** A subtree of the draft, and where it goes. */
export interface Graft {
  /** No other graft lies inside it, or is its same-name sibling. */
  readonly from: Path;
  readonly parent: Pin;
  readonly name: string;
  readonly sibling?: boolean;
  /** One of the removals, whose place among its siblings it takes. */
  readonly replaces?: Pin;
}

export interface DraftChange {
  readonly draft: Draft;
  readonly judge: DraftJudge;
  readonly grafts: readonly Graft[];
  /** None lies inside another. */
  readonly removals?: readonly Pin[];
  /** Applied last, as a trusted commit applies them. Their binaries must be staged. */
  readonly updates?: readonly Update[];
  readonly lockTokens?: readonly string[];
  /** Whatever else belongs in the same transaction. */
  readonly alongside?: (transaction: Transaction, announce: Announce) => Promise<void>;
}

/**
 * Judges parts of a draft as a commit is judged, and joins them to the own tree in one transaction.
 * Returns each graft's path in the own tree.
 */
export async function commitDraft(parts: DraftCommitParts, call: Call, change: DraftChange): Promise<Path[]> {
  for (const { from, parent, name } of change.grafts) await change.judge.check(from, parent.path.child(name));

  return withPostponed(() =>
    parts.feed.transact((transaction, announce) =>
      new Joining(parts, call, change, transaction).run(announce),
    ),
  );
}

/** One attempt at the joining transaction. */
class Joining {
  readonly #tree: WritableTree;
  readonly #mounts: MountTable;
  /** By the id of a replaced node: that of a stand-in, which keeps its place among its siblings meanwhile. */
  readonly #standIns = new Map<string, string>();

  constructor(
    private readonly parts: DraftCommitParts,
    private readonly call: Call,
    private readonly change: DraftChange,
    private readonly transaction: Transaction,
  ) {
    this.#tree = parts.repository.within(transaction, call.workspace);
    this.#mounts = parts.federation.mountsOf(call.workspace);
  }

  async run(announce: Announce): Promise<Path[]> {
    const { call, transaction } = this;
    const { grafts, removals = [], judge, alongside } = this.change;
    call.signal.throwIfAborted();
    for (const removal of removals) await this.#permitRemoval(removal);
    for (const graft of grafts) await this.#permitGraft(graft);

    // Last first, so that no removal changes the index in another's path.
    const removed = removals.map(({ path }) => path).sort((a, b) => b.compare(a));
    for (const { replaces } of grafts) if (replaces) await this.#keepPlace(replaces);
    for (const path of removed) {
      await judge.willRemove(transaction, path);
      await this.#tree.write([{ op: "remove", path }], NEVER_ABORTED);
    }

    const ids: string[] = [];
    for (const graft of grafts) ids.push(await this.#attach(graft, graft !== grafts.at(-1)));
    const attached = await Promise.all(ids.map((id) => this.#locate(id)));
    await this.parts.lockRule.settle(call, transaction, removed);

    const changes: Change[] = [
      ...removed.map((path) => ({ type: "removed", path }) as const),
      ...attached.map((path) => ({ type: "created", path }) as const),
    ];
    announce(changes.map((change) => ({ kind: "source", source: ownTreeId(call.workspace), change })));

    await judge.confirm(transaction, attached);
    await this.#update(announce);
    await alongside?.(transaction, announce);
    return attached;
  }

  async #permitRemoval(pin: Pin): Promise<void> {
    const { path } = pin;
    const shown = this.#demandWrite(path);
    await this.#checkPin(pin, shown);
    if (this.#mounts.rootedWithin(LOCAL, path).length > 0 || this.#leadsToMount(path)) {
      const message = `${shown} cannot be removed: it is a projection's root, or lies above one. Unmount that first.`;
      throw new GraftwayError("refused", message, { reason: "MOUNTED" });
    }
    await this.parts.lockRule.permit(
      this.call,
      this.transaction,
      { op: "remove", path },
      this.change.lockTokens,
    );
  }

  async #permitGraft({ parent, name }: Graft): Promise<void> {
    const path = parent.path.child(name);
    const shown = this.#demandWrite(path);
    await this.#checkPin(parent, shown.ancestor(1));
    if (this.#leadsToMount(path)) throw nameTaken(shown);
    await this.parts.lockRule.permit(
      this.call,
      this.transaction,
      { op: "create", path },
      this.change.lockTokens,
    );
  }

  /** Through any alias that allows it. Returns that alias. */
  #demandWrite(path: Path): Path {
    const { caller, workspace } = this.call;
    const aliases = this.#mounts.placesOf(LOCAL, path).map((place) => place.path);
    const shown = aliases.find((alias) => caller.may("write", workspace, alias)) ?? path;
    requirePermission(this.call, "write", shown);
    return shown;
  }

  #leadsToMount(path: Path): boolean {
    const places = this.#mounts.placesOf(LOCAL, path);
    return places.length === 0 || places.some((place) => this.#mounts.leadsToMount(place.path));
  }

  async #checkPin({ path, id }: Pin, shown: Path): Promise<void> {
    if ((await this.#tree.locate(id, NEVER_ABORTED))?.equals(path)) return;
    throw new GraftwayError(
      "conflict",
      `${quote(shown.toString())} was moved or removed meanwhile. Try again.`,
    );
  }

  async #keepPlace(replaced: Pin): Promise<void> {
    const id = randomUUID();
    const path = replaced.path.ancestor(1).child(id);
    const create = { op: "create", path, id, mixins: [], properties: {} } as const;
    await this.#tree.write([create, { op: "reorder", path, before: replaced.path.last }], NEVER_ABORTED);
    this.#standIns.set(replaced.id, id);
  }

  /** Returns the subtree's id, since its path may yet change. */
  async #attach({ from, parent, name, sibling, replaces }: Graft, isMoreToCome: boolean): Promise<string> {
    const to = (await this.#locate(parent.id)).child(name);
    const options = { sibling, isMoreToCome };
    const { path, document } = await this.change.draft.attach(this.transaction, from, to, options);

    const standInId = replaces && this.#standIns.get(replaces.id);
    if (standInId !== undefined) {
      const standIn = await this.#locate(standInId);
      const reorder = { op: "reorder", path, before: standIn.last } as const;
      await this.#tree.write([reorder, { op: "remove", path: standIn }], NEVER_ABORTED);
    }
    return document?.id ?? "";
  }

  async #update(announce: Announce): Promise<void> {
    const { updates = [], lockTokens } = this.change;
    if (updates.length === 0) return;

    const { call, transaction } = this;
    for (const { path } of updates) requirePermission(call, "write", path);

    const options = { lockTokens, isTrusted: true };
    const steps = updates.map((operation) => ({ operation }));
    await applyToOwnTree(this.parts, { call, options, transaction, announce }, steps);
  }

  async #locate(id: string): Promise<Path> {
    const path = await this.#tree.locate(id, NEVER_ABORTED);
    if (!path)
      throw new GraftwayError("internal", `The node ${quote(id)} has no path after a draft was joined.`);
    return path;
  }
}
