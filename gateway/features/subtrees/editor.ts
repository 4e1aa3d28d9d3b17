import { GraftwayError, quote } from "../../../model/error.js";
import { LOCAL } from "../../../model/key.js";
import type { Path } from "../../../model/path.js";
import type { Call } from "../../base/call.js";
import type { ReadOnlyTree } from "../../storage/repository/connector.js";
import type { Repository } from "../../storage/repository/repository.js";
import type { Transaction } from "../../storage/store/store.js";
import { pathOfId } from "../../tree/commit/draft-join.js";
import type { OwnTreeCommits } from "../../tree/commit/own-commit.js";
import type { Step } from "../../tree/commit/plan.js";
import type { Federation } from "../../tree/federation/federation.js";
import type { Mount, MountTable } from "../../tree/federation/mount-table.js";
import type { Edit, Placed } from "./edits.js";
import { unfiltered } from "./readable.js";
import { nodeWithId, type OwnNode, walk } from "./walk.js";

export interface EditorParts {
  readonly ownTree: OwnTreeCommits;
  readonly federation: Federation;
  readonly repository: Repository;
}

interface EditRequest {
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
export function commitEdits(
  { ownTree, federation, repository }: EditorParts,
  call: Call,
  request: EditRequest,
): Promise<void> {
  return ownTree.transact(async (within) => {
    await request.alongside?.(within.transaction);
    const tree = repository.reading(within.transaction, call.workspace);
    const editor = new Editor(tree, federation.mountsOf(call.workspace), request, call.signal);
    await ownTree.apply(within, call, editor.steps(), { isTrusted: true, lockTokens: request.lockTokens });
  });
}

export function changedMeanwhile(): GraftwayError {
  return new GraftwayError("conflict", "The subtree changed while it was being read. Try again.");
}

/** Turns each edit into an operation only when its turn has come, against the tree as it then is. */
class Editor {
  constructor(
    private readonly tree: ReadOnlyTree,
    private readonly mounts: MountTable,
    private readonly request: EditRequest,
    private readonly signal: AbortSignal,
  ) {}

  async *steps(): AsyncGenerator<Step> {
    for (const edit of this.request.edits) {
      this.signal.throwIfAborted();
      yield { operation: await this.#operationOf(edit) };
    }
  }

  async #operationOf(edit: Edit): Promise<Step["operation"]> {
    const { id } = edit;
    const node = { path: pathOfId(id), etag: this.request.versions.get(id) };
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
        await this.#checkUnchanged((await this.#existing(id)).id);
        return { op: "remove", path: node.path, recursive: true };
    }
  }

  async #newPath({ parent, name }: Placed): Promise<Path> {
    const sourcePath = await this.tree.locate(parent, this.signal);
    if (!sourcePath) throw changedMeanwhile();

    const places = this.mounts.placesOf(LOCAL, sourcePath);
    const place = places.find(({ mount }) => mount.path.equals(this.request.mount.path)) ?? places[0];
    if (place) return place.path.child(name);
    throw new GraftwayError("refused", `A mount hides ${quote(String(sourcePath))}. Unmount that first.`);
  }

  async #checkUnchanged(top: string): Promise<void> {
    for await (const { id, document } of walk({ tree: this.tree, filter: unfiltered }, top, this.signal)) {
      if (document.version !== this.request.versions.get(id)) throw changedMeanwhile();
    }
  }

  async #existing(id: string): Promise<OwnNode> {
    const node = await nodeWithId(this.tree, id, this.signal);
    if (!node) throw changedMeanwhile();
    return node;
  }
}
