import { forEachPaced } from "../../../model/async/pacing.js";
import { GraftwayError, quote } from "../../../model/error.js";
import { LOCAL } from "../../../model/key.js";
import type { Create } from "../../../model/operation.js";
import type { Path } from "../../../model/path.js";
import type { Call } from "../../base/call.js";
import { runsOf } from "../../base/grouping.js";
import type { ReadOnlyTree } from "../../storage/repository/connector.js";
import { changedMeanwhile, getById } from "../../storage/repository/find-node.js";
import type { Transaction } from "../../storage/store/store.js";
import type { DraftCommitParts } from "../../tree/commit/draft-commit.js";
import { pathOfId } from "../../tree/commit/draft-join.js";
import {
  type Attaching,
  commitWithDraft,
  type NewSubtree,
  type Transact,
  worthDrafting,
} from "../../tree/commit/draft-subtrees.js";
import type { GatedTransaction } from "../../tree/commit/own-commit.js";
import type { Step, Steps } from "../../tree/commit/plan.js";
import type { Effect } from "../../tree/commit/rule.js";
import { placeThrough } from "../../tree/commit/taken-along.js";
import type { Federation } from "../../tree/federation/federation.js";
import type { Mount, MountTable } from "../../tree/federation/mount-table.js";
import { type Addition, nodesOf, wholeAdditionsIn } from "./additions.js";
import type { CreateEdit, Edit } from "./edits.js";
import { unfiltered } from "./readable.js";
import { walk } from "./walk.js";

export interface EditorParts extends DraftCommitParts {
  readonly federation: Federation;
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

/** Makes edits to an own tree as one commit: under its rules, all or nothing, and announced. Large new subtrees are drafted first. */
export async function commitEdits(parts: EditorParts, call: Call, request: EditRequest): Promise<void> {
  const { ownTree, federation, repository } = parts;
  const options = { isTrusted: true, lockTokens: request.lockTokens };
  const editorIn = ({ transaction }: GatedTransaction): Editor =>
    new Editor(
      repository.reading(transaction, call.workspace),
      federation.mountsOf(call.workspace),
      request,
      call.signal,
    );
  const transact: Transact<Effect[]> = (apply) =>
    ownTree.transact(async (within) => {
      await request.alongside?.(within.transaction);
      return apply(within);
    });

  const additions = worthDrafting(await wholeAdditionsIn(request.edits), ({ size }) => size);
  if (additions.length > 0) {
    const { subtrees, rest } = await setApart(additions, request, repository.connector(call.workspace), call);
    const stepsOf = (attaching: Attaching, within: GatedTransaction): Steps =>
      editorIn(within).steps(rest, (id, step) => {
        const subtree = subtrees.get(id);
        return subtree ? attaching(subtree, step) : step;
      });
    const commit = {
      call,
      options,
      subtrees: [...subtrees.values()],
      cause: "client",
      mayBeMended: true,
      stepsOf,
    } as const;
    if (await commitWithDraft(parts, commit, transact)) return;
  }
  await transact((within) => ownTree.apply(within, call, editorIn(within).steps(request.edits), options));
}

/** The additions as subtrees by their tops' ids, and the edits that remain once those are drafted. */
async function setApart(
  additions: readonly Addition[],
  { edits, mount }: EditRequest,
  tree: ReadOnlyTree,
  { signal }: Call,
): Promise<{ subtrees: Map<string, NewSubtree>; rest: Edit[] }> {
  const top = { mount, path: mount.path, sourcePath: mount.externalPath };
  const subtrees = new Map<string, NewSubtree>();
  const drafted = new Set<string>();

  for (const addition of additions) {
    const parent = placeThrough(top, (await tree.locate(addition.edit.parent, signal)) ?? top.sourcePath);
    subtrees.set(addition.edit.id, { parent, sibling: true, nodes: nodesOf(addition) });
    await forEachPaced(nodesOf(addition), ({ id, depth }) => {
      if (depth > 0) drafted.add(id);
    });
  }
  return { subtrees, rest: edits.filter(({ id }) => !drafted.has(id)) };
}

/** Turns each edit into an operation just before it is applied, since earlier edits change paths. */
class Editor {
  constructor(
    private readonly tree: ReadOnlyTree,
    private readonly mounts: MountTable,
    private readonly request: EditRequest,
    private readonly signal: AbortSignal,
  ) {}

  /** `adapt` may change the step that creates the node with an id. */
  async *steps(
    edits: readonly Edit[],
    adapt = (_id: string, step: Step): Step => step,
  ): AsyncGenerator<Step | Step[]> {
    for (const run of runsOf(
      edits,
      (a, b) => a.op === "create" && b.op === "create" && a.parent === b.parent,
    )) {
      this.signal.throwIfAborted();
      const [first] = run;
      if (first?.op === "create") {
        const parent = await this.#pathOf(first.parent);
        const creates = run.filter((edit) => edit.op === "create");
        yield creates.map((edit) => adapt(edit.id, { operation: createOf(edit, parent) }));
      } else if (first) {
        yield { operation: await this.#operationOf(first) };
      }
    }
  }

  async #operationOf(edit: Exclude<Edit, CreateEdit>): Promise<Step["operation"]> {
    const { id } = edit;
    const node = { path: pathOfId(id), etag: this.request.versions.get(id) };
    switch (edit.op) {
      case "move":
        return { op: "move", ...node, to: (await this.#pathOf(edit.parent)).child(edit.name), sibling: true };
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

  async #pathOf(id: string): Promise<Path> {
    const { path: sourcePath } = await getById(this.tree, id);

    const places = this.mounts.placesOf(LOCAL, sourcePath);
    const place = places.find(({ mount }) => mount.path.equals(this.request.mount.path)) ?? places[0];
    if (place) return place.path;
    throw new GraftwayError("refused", `A mount hides ${quote(String(sourcePath))}. Unmount that first.`);
  }

  async #checkUnchanged(top: string): Promise<void> {
    for await (const { id, document } of walk({ tree: this.tree, filter: unfiltered }, top, this.signal)) {
      if (document.version !== this.request.versions.get(id)) throw changedMeanwhile();
    }
  }
}

function createOf({ id, name, document: { type, mixins, properties } }: CreateEdit, parent: Path): Create {
  // The name may still belong to a node that a later edit removes.
  return { op: "create", path: parent.child(name), sibling: true, id, type, mixins, properties };
}
