import { GraftwayError, quote } from "../../../model/error.js";
import { LOCAL } from "../../../model/key.js";
import type { Path } from "../../../model/path.js";
import type { Call } from "../../base/call.js";
import type { ReadOnlyTree } from "../../storage/repository/connector.js";
import { changedMeanwhile, getById } from "../../storage/repository/find-node.js";
import type { Repository } from "../../storage/repository/repository.js";
import type { Transaction } from "../../storage/store/store.js";
import { pathOfId } from "../../tree/commit/draft-join.js";
import type { OwnTreeCommits } from "../../tree/commit/own-commit.js";
import type { Step } from "../../tree/commit/plan.js";
import type { Federation } from "../../tree/federation/federation.js";
import type { Mount, MountTable } from "../../tree/federation/mount-table.js";
import type { Edit, NodePlacement } from "./edits.js";
import { unfiltered } from "./readable.js";
import { walk } from "./walk.js";

export interface EditorParts {
  readonly ownTree: OwnTreeCommits;
  readonly federation: Federation;
  readonly repository: Repository;
}

interface EditRequest {
  readonly edits: readonly Edit[];
  /** Each node's version when the edits were planned. A node that has changed since is not overwritten. */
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

/** Turns each edit into an operation just before it is applied, since earlier edits change paths. */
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
        // The name may still belong to a node that a later edit removes.
        return { op: "create", path: await this.#newPath(edit), sibling: true, id, type, mixins, properties };
      }
      case "move":
        return { op: "move", ...node, to: await this.#newPath(edit), sibling: true };
      case "update": {
        const { set, unset, types } = edit;
        const had = types ? (await getById(this.tree, id)).document.mixins : [];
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
        const before =
          edit.before === undefined ? undefined : (await getById(this.tree, edit.before)).path.last;
        return { op: "reorder", path: node.path, before };
      }
      case "remove":
        await this.#checkUnchanged((await getById(this.tree, id)).id);
        return { op: "remove", path: node.path, recursive: true };
    }
  }

  async #newPath({ parent, name }: NodePlacement): Promise<Path> {
    const { path: sourcePath } = await getById(this.tree, parent);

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
}
