import { GraftwayError, quote } from "../../../model/error.js";
import { LOCAL, printKey } from "../../../model/key.js";
import { Path } from "../../../model/path.js";
import type { Call } from "../../base/call.js";
import { applyToOwnTree, type OwnTreeParts } from "../../tree/commit/own-commit.js";
import type { Step } from "../../tree/commit/plan.js";
import { withPostponed } from "../../tree/commit/postponed.js";
import type { Mount, MountTable } from "../../tree/federation/mount-table.js";
import type { ReadOnlyTree } from "../../storage/repository/connector.js";
import type { Transaction } from "../../storage/store/store.js";
import type { Edit, Placed } from "./edits.js";
import { nodeWithId, type OwnNode, walk } from "./walk.js";

export interface EditJob {
  readonly edits: readonly Edit[];
  /** Of the nodes when the edits were planned. One that has changed since is not written over. */
  readonly versions: ReadonlyMap<string, string | undefined>;
  /** The mount through which the caller named the subtree. */
  readonly mount: Mount;
  readonly lockTokens?: readonly string[];
  /** Runs first in the same transaction. */
  readonly alongside?: (transaction: Transaction) => Promise<void>;
}

/** Makes edits to an own tree as one commit: under its rules, all or nothing, and announced. */
export function commitEdits(parts: OwnTreeParts, call: Call, job: EditJob): Promise<void> {
  const { federation, repository, feed } = parts;
  const options = { isTrusted: true, lockTokens: job.lockTokens };

  return withPostponed(() =>
    feed.transact(async (transaction, announce) => {
      await job.alongside?.(transaction);

      const tree = repository.within(transaction, call.workspace);
      const editor = new Editor(tree, federation.mountsOf(call.workspace), job, call.signal);
      await applyToOwnTree(parts, { call, options, transaction, announce }, editor.steps());
    }),
  );
}

export function pathOfId(id: string): Path {
  return Path.ofKey(printKey({ source: LOCAL, id }));
}

export function changedMeanwhile(): GraftwayError {
  return new GraftwayError("conflict", "The subtree changed while it was being read. Try again.");
}

/** Turns each edit into an operation only when its turn has come, against the tree as it then is. */
class Editor {
  constructor(
    private readonly tree: ReadOnlyTree,
    private readonly mounts: MountTable,
    private readonly job: EditJob,
    private readonly signal: AbortSignal,
  ) {}

  async *steps(): AsyncGenerator<Step> {
    for (const edit of this.job.edits) {
      this.signal.throwIfAborted();
      yield { operation: await this.#operationOf(edit) };
    }
  }

  async #operationOf(edit: Edit): Promise<Step["operation"]> {
    const { id } = edit;
    const node = { path: pathOfId(id), etag: this.job.versions.get(id) };
    switch (edit.op) {
      case "create": {
        const { type, mixins, properties } = edit.document;
        // A namesake may be one that is about to leave.
        return { op: "create", path: await this.#newPath(edit), sibling: true, id, type, mixins, properties };
      }
      case "move":
        return { op: "move", ...node, to: await this.#newPath(edit), sibling: true };
      case "update": {
        const { set, unset, types } = edit;
        const had = types ? (await this.#existing(id)).document.mixins : [];
        const removeMixins = had.filter((mixin) => !types?.mixins.includes(mixin));
        return {
          op: "update",
          ...node,
          set,
          unset,
          type: types?.type,
          addMixins: types?.mixins,
          removeMixins,
        };
      }
      case "reorder": {
        const before = edit.before === undefined ? undefined : (await this.#existing(edit.before)).path.last;
        return { op: "reorder", path: node.path, before };
      }
      case "remove":
        await this.#checkUnchanged(await this.#existing(id));
        return { op: "remove", path: node.path, recursive: true };
    }
  }

  async #newPath({ parent, name }: Placed): Promise<Path> {
    const sourcePath = await this.tree.locate(parent, this.signal);
    if (!sourcePath) throw changedMeanwhile();

    const places = this.mounts.placesOf(LOCAL, sourcePath);
    const place = places.find(({ mount }) => mount.path.equals(this.job.mount.path)) ?? places[0];
    if (place) return place.path.child(name);
    throw new GraftwayError("refused", `A mount hides ${quote(String(sourcePath))}. Unmount that first.`);
  }

  async #checkUnchanged(top: OwnNode): Promise<void> {
    for await (const { id, document } of walk(this.tree, top, this.signal)) {
      if (document.version !== this.job.versions.get(id)) throw changedMeanwhile();
    }
  }

  async #existing(id: string): Promise<OwnNode> {
    const node = await nodeWithId(this.tree, id, this.signal);
    if (!node) throw changedMeanwhile();
    return node;
  }
}
