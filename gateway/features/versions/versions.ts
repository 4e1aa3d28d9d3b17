import { randomUUID } from "node:crypto";
import type { WriteOperation } from "../../../connectors/sdk/write.js";
import { GraftwayError, quote } from "../../../model/error.js";
import type { Path } from "../../../model/path.js";
import { type Call, requirePermission } from "../../base/call.js";
import type { Clock } from "../../base/clock.js";
import type { Binaries } from "../../storage/binaries/binaries.js";
import { type Draft, inBatches } from "../../storage/repository/draft.js";
import type { OwnNode } from "../../storage/repository/find-node.js";
import { ARCHIVE_PREFIX } from "../../storage/repository/tables.js";
import type { Transaction } from "../../storage/store/store.js";
import { pathOfId } from "../../tree/commit/draft-join.js";
import { notFound } from "../../tree/federation/lookup.js";
import type { LockRule } from "../locks/lock-rule.js";
import { derivationsIn } from "../sequencers/derivations.js";
import type { Derivation } from "../sequencers/rule.js";
import { Comparison } from "../subtrees/comparison.js";
import { commitEdits, type EditorParts } from "../subtrees/editor.js";
import type { ChangeCounts } from "../subtrees/edits.js";
import { orForbidden, type ReadFilter, readFilterAt } from "../subtrees/readable.js";
import { type FilteredTree, ownPlace, walk } from "../subtrees/walk.js";
import type { Clones } from "../workspaces/clones.js";
import { checkExists } from "../workspaces/names.js";
import { FrozenTree } from "./frozen-tree.js";
import { checkLabel, dropVersions, History, type VersionRow } from "./history.js";
import { archiveTop, filterOf, type Version, VersionedNode, type VersionedParts } from "./versioned-node.js";

const MAX_COMMENT_LENGTH = 16_384;

interface VersionsParts extends VersionedParts, EditorParts {
  readonly binaries: Binaries;
  readonly clones: Clones;
  readonly lockRule: LockRule;
  readonly sequencerRules: () => readonly Derivation[];
  readonly clock: Clock;
}

interface CheckInRequest {
  readonly comment?: string;
  readonly labels?: readonly string[];
  readonly lockTokens?: readonly string[];
}

interface RestoreRequest {
  /** For a node that was removed. */
  readonly to?: Path;
  readonly removeExisting?: boolean;
  readonly lockTokens?: readonly string[];
}

export interface Restored {
  readonly path: Path;
  readonly counts: ChangeCounts;
}

/** Versions of subtrees of the own tree. Each is a tree of its own in the Repository, under the nodes' ids. */
export class Versions {
  constructor(private readonly parts: VersionsParts) {}

  async checkIn(call: Call, target: Path, request: CheckInRequest = {}): Promise<Version> {
    const { federation, repository, store, ownTree, lockRule, clock } = this.parts;
    const { comment = "", labels = [], lockTokens } = request;
    const { workspace, signal } = call;
    checkComment(comment);
    labels.forEach(checkLabel);
    const { id, ...place } = await ownPlace(federation.tree(call), target, "versioned");
    requirePermission(call, "write", place.path);

    const archive = ARCHIVE_PREFIX + randomUUID();
    const draft = await repository.draft(archive);
    try {
      const facts = await store.read((snapshot) => {
        const filter = orForbidden(readFilterAt(call, place), call, place.path);
        return fillArchive(
          draft,
          walk({ tree: repository.reading(snapshot, workspace), filter }, id, signal),
          signal,
        );
      });
      if (!facts) throw notFound(target);

      return await store.transact(async (transaction) => {
        await checkExists(transaction, workspace);
        await lockRule.requireToken(place, ownTree.contextOf(call, { lockTokens }, { transaction }));
        await draft.replaceTree(transaction);

        const history = new History(workspace, id);
        const rules = derivationsIn(this.parts.sequencerRules(), workspace);
        const derivations = rules.map(({ input, output }) => [input.text, output.toString()] as const);
        const fields = {
          ...facts,
          derivations,
          archive,
          comment,
          creator: call.caller.name,
          created: clock.now(),
        };
        let row = await history.add(transaction, fields);
        for (const label of labels) row = await history.label(transaction, row, label);
        return { row, place };
      });
    } finally {
      await draft.close();
    }
  }

  async *list(call: Call, target: Path): AsyncGenerator<Version> {
    yield* (await VersionedNode.open(this.parts, call, target)).versions(this.parts.store);
  }

  /** `name` is a version's name or a label, here and below. */
  async open(call: Call, target: Path, name: string): Promise<FrozenTree> {
    const { repository, store, binaries } = this.parts;
    const node = await VersionedNode.open(this.parts, call, target);
    const version = await store.read((snapshot) => node.version(snapshot, name));
    return new FrozenTree(version, repository.connector(version.row.archive), binaries, call);
  }

  async label(call: Call, target: Path, name: string, label: string, move: boolean): Promise<Version> {
    checkLabel(label);
    const node = await VersionedNode.open(this.parts, call, target);
    return this.parts.store.transact(async (transaction) => {
      const { row, place } = await node.writableVersion(transaction, name);
      return { row: await node.history.label(transaction, row, label, move), place };
    });
  }

  async unlabel(call: Call, target: Path, label: string): Promise<void> {
    checkLabel(label);
    const node = await VersionedNode.open(this.parts, call, target);
    await this.parts.store.transact(async (transaction) => {
      node.history.unlabel(transaction, (await node.writableVersion(transaction, label)).row, label);
    });
  }

  async delete(call: Call, target: Path, name: string): Promise<void> {
    const node = await VersionedNode.open(this.parts, call, target);
    await this.parts.store.transact(async (transaction) => {
      const { row } = await node.writableVersion(transaction, name);
      node.history.delete(transaction, row);
      await this.parts.repository.drop(transaction, row.archive);
    });
  }

  /** A node that still exists stays where it is. */
  async restore(call: Call, target: Path, name: string, request: RestoreRequest = {}): Promise<Restored> {
    const { repository, store } = this.parts;
    const { to, removeExisting = false, lockTokens } = request;
    const node = await VersionedNode.open(this.parts, call, target);
    const version = await store.read((snapshot) => node.version(snapshot, name));

    const { place } = node;
    if (!place) return this.#revive(node, version, request);
    if (to)
      throw new GraftwayError("invalid", `${quote(String(place.path))} exists, and is restored where it is.`);
    requirePermission(call, "write", place.path);

    const { nodeId, archive } = version.row;
    const { edits, counts, versions } = await store.read(async (snapshot) => {
      const whole = (tree: string, filter: ReadFilter): FilteredTree => ({
        tree: repository.reading(snapshot, tree),
        filter: orForbidden(filter, call, place.path),
      });
      const [ours, theirs] = [
        whole(call.workspace, readFilterAt(call, place)),
        whole(archive, filterOf(call, version)),
      ];
      const comparison = await Comparison.of(node.view, nodeId, ours, theirs);
      return {
        ...(await comparison.planReplacement(removeExisting)),
        versions: comparison.ours.outline.versions,
      };
    });

    await commitEdits(this.parts, call, { edits, versions, mount: place.mount, lockTokens });
    return { path: place.path, counts };
  }

  dropWorkspace(transaction: Transaction, workspace: string): Promise<void> {
    return dropVersions(transaction, this.parts.repository, workspace);
  }

  /** A removed node comes back at `to`, or else below its former parent, or else at its former path. */
  async #revive({ view }: VersionedNode, version: Version, request: RestoreRequest): Promise<Restored> {
    const { row, place } = version;
    const { name, index } = place.sourcePath;
    const parent = row.parentId === undefined ? undefined : await view.find(pathOfId(row.parentId));
    const to = request.to ?? (parent?.node.path ?? place.path.ancestor(1)).child(name);

    const options = { ...request, sibling: !request.to && index > 1 };
    const original = { treeName: row.archive, id: row.nodeId, filter: filterOf(view.call, version) };
    const { path, nodes } = await this.parts.clones.revive(view.call, original, to, options);
    return { path, counts: { created: nodes, updated: 0, moved: 0, removed: 0 } };
  }
}

/** Writes nodes with their ids, and shares their binaries. An archive is no part of the tree, so no rule applies. */
async function fillArchive(
  draft: Draft,
  nodes: AsyncIterable<OwnNode>,
  signal: AbortSignal,
): Promise<Pick<VersionRow, "nodes" | "nodeId" | "parentId" | "path"> | undefined> {
  let top: OwnNode | undefined;
  let count = 0;
  for await (const batch of inBatches(nodes, ({ document }) => document.properties)) {
    const writes = batch.map((node): WriteOperation => {
      top ??= node;
      const { type, mixins, properties } = node.document;
      const path = node.path.rebase(top.path, archiveTop(top.id));
      if (path.isRoot) return { op: "patch", path, type, mixins, set: properties, unset: [] };
      return { op: "create", path, id: node.id, type, mixins, properties };
    });
    count += (await draft.connector.write(writes, signal)).length;
  }
  return top && { nodes: count, nodeId: top.id, parentId: top.document.parentId, path: top.path.toString() };
}

function checkComment({ length }: string): void {
  if (length <= MAX_COMMENT_LENGTH) return;
  throw new GraftwayError("exhausted", `A comment may have ${MAX_COMMENT_LENGTH} characters, not ${length}.`);
}
