import type { CreateWrite } from "../../../connectors/sdk/write.js";
import { GraftwayError, quote } from "../../../model/error.js";
import { LOCAL, printKey } from "../../../model/key.js";
import { Path } from "../../../model/path.js";
import { Scalar } from "../../../model/scalar.js";
import { mapLeaves, mapProperties, type Value } from "../../../model/value.js";
import type { Call } from "../../base/call.js";
import type { Announce } from "../../sources/changes/feed.js";
import type { Clock } from "../../base/clock.js";
import type { DraftCommitParts } from "../../tree/commit/draft-commit.js";
import type { DraftJudge } from "../../app/draft-judge.js";
import type { Draft } from "../../storage/repository/draft.js";
import { newId, ROOT_ID } from "../../storage/repository/ref.js";
import type { Reader, Store, Transaction } from "../../storage/store/store.js";
import { changedMeanwhile } from "../subtrees/editor.js";
import { copyIntoDraft } from "../subtrees/fill-draft.js";
import { type Outline, SubtreeOutline } from "../subtrees/outline.js";
import { nodeWithId, type OwnNode, ownPlace, walk } from "../subtrees/walk.js";
import { Destination, type DestinationOptions, DRAFT_TOP } from "./destination.js";
import { recordBase } from "./bases.js";
import { callIn, checkExists } from "./names.js";

export interface ClonesParts extends DraftCommitParts {
  readonly store: Store;
  readonly clock: Clock;
  readonly judgeDraft: (call: Call, draft: Draft) => Promise<DraftJudge>;
}

export interface CloneRequest {
  readonly from: string;
  /** Default: the path that the subtree has there. */
  readonly to?: Path;
  readonly removeExisting?: boolean;
  readonly lockTokens?: readonly string[];
}

export interface Cloned {
  readonly path: Path;
  readonly key: string;
  readonly nodes: number;
}

/** Brings subtrees from other workspaces. Each is built in a draft, from one snapshot, and arrives in one step. */
export class Clones {
  constructor(private readonly parts: ClonesParts) {}

  /** Keeps the ids, so that the nodes correspond. */
  async clone(call: Call, target: Path, request: CloneRequest): Promise<Cloned> {
    const { from } = request;
    if (from === call.workspace) {
      throw new GraftwayError(
        "invalid",
        "A workspace cannot hold a node twice. Copy it, or clone it into another.",
      );
    }
    const { id, arrival } = await this.#begin(call, target, request, "cloned");
    if (id === ROOT_ID) {
      throw new GraftwayError(
        "invalid",
        `Every workspace has the root. Update it from ${quote(from)} instead.`,
      );
    }

    return this.#bring(call, from, id, arrival, async (transaction, outline) => {
      await checkExists(transaction, from);
      await recordBase(transaction, [call.workspace, from], outline);
    });
  }

  /** Clones a subtree out of a version's archive. */
  async revive(
    call: Call,
    archive: string,
    id: string,
    to: Path,
    options: DestinationOptions,
  ): Promise<Cloned> {
    return this.#bring(call, archive, id, await Destination.at(this.parts, call, to, options));
  }

  /** Gives new ids, and has references inside the subtree point into the copy. */
  async copy(call: Call, target: Path, request: CloneRequest): Promise<Cloned> {
    const { store, clock } = this.parts;
    const { id, arrival } = await this.#begin(call, target, request, "copied between workspaces");

    return this.#withDraft(call, async (draft, judge) => {
      const ids = new Map<string, string>();
      await store.read(async (snapshot) => {
        const read = () => this.#subtree(snapshot, callIn(request.from, call), id);
        for await (const node of read()) ids.set(node.id, newId(clock.now()));

        // Every stored node has a type, so none takes one from its parent.
        const adapt = (write: CreateWrite, { document }: OwnNode): CreateWrite =>
          judge.prepare(withNewIds(write, ids), document, { isCopy: true });
        await copyIntoDraft(draft, { nodes: read(), to: DRAFT_TOP, adapt }, call.signal);
      });

      const path = await arrival.commit({ draft, judge });
      return { path, key: printKey({ source: LOCAL, id: ids.get(id) ?? id }), nodes: ids.size };
    });
  }

  /** Gives the workspace of `call`, which `register` creates, the whole own tree of another. */
  async cloneWorkspace(
    call: Call,
    from: string,
    register: (transaction: Transaction, announce: Announce) => Promise<void>,
  ): Promise<void> {
    const { federation, repository, store, feed } = this.parts;
    federation.mountsOf(from);

    // A whole tree that met the types, and whose references held, does so under another name too.
    const draft = await repository.draft(call.workspace);
    try {
      const { outline } = await store.read((snapshot) =>
        this.#fillWithSameIds(snapshot, callIn(from, call), ROOT_ID, draft, Path.root),
      );
      await feed.transact(async (transaction, announce) => {
        await checkExists(transaction, from);
        await register(transaction, announce);
        await recordBase(transaction, [call.workspace, from], outline);
        await draft.replaceTree(transaction);
      });
    } finally {
      await draft.close();
    }
  }

  async #begin(
    call: Call,
    target: Path,
    request: CloneRequest,
    action: string,
  ): Promise<{ id: string; arrival: Destination }> {
    const { id, path } = await ownPlace(
      this.parts.federation.tree(callIn(request.from, call)),
      target,
      action,
    );
    return { id, arrival: await Destination.at(this.parts, call, request.to ?? path, request) };
  }

  /** `tree` is a workspace or an archive. */
  #bring(
    call: Call,
    tree: string,
    id: string,
    arrival: Destination,
    record: (transaction: Transaction, outline: Outline) => Promise<void> = () => Promise.resolve(),
  ): Promise<Cloned> {
    return this.#withDraft(call, async (draft, judge) => {
      const { outline, removals } = await this.parts.store.read(async (snapshot) => {
        const survey = await this.#fillWithSameIds(snapshot, callIn(tree, call), id, draft, DRAFT_TOP);
        return {
          outline: survey.outline,
          removals: await arrival.removalsFor(snapshot, survey.outline.keys()),
        };
      });

      const path = await arrival.commit({
        draft,
        judge,
        removals,
        alongside: (transaction) => record(transaction, outline),
      });
      return { path, key: printKey({ source: LOCAL, id }), nodes: outline.size };
    });
  }

  async #withDraft(call: Call, work: (draft: Draft, judge: DraftJudge) => Promise<Cloned>): Promise<Cloned> {
    const draft = await this.parts.repository.draft(call.workspace);
    try {
      return await work(draft, await this.parts.judgeDraft(call, draft));
    } finally {
      await draft.close();
    }
  }

  async #fillWithSameIds(
    snapshot: Reader,
    source: Call,
    id: string,
    draft: Draft,
    to: Path,
  ): Promise<SubtreeOutline> {
    const survey = new SubtreeOutline();
    const adapt = (write: CreateWrite, node: OwnNode): CreateWrite => {
      survey.add(node);
      return write;
    };
    await copyIntoDraft(draft, { nodes: this.#subtree(snapshot, source, id), to, adapt }, source.signal);
    return survey;
  }

  async *#subtree(snapshot: Reader, { workspace, signal }: Call, id: string): AsyncGenerator<OwnNode> {
    const tree = this.parts.repository.reading(snapshot, workspace);
    const top = await nodeWithId(tree, id, signal);
    if (!top) throw changedMeanwhile();
    yield* walk(tree, top, signal);
  }
}

function withNewIds(write: CreateWrite, ids: ReadonlyMap<string, string>): CreateWrite {
  const prefix = `${LOCAL}:`;
  const redirect = (leaf: Value): Value => {
    const isLink = leaf instanceof Scalar && (leaf.type === "reference" || leaf.type === "weakReference");
    const id = isLink && leaf.text.startsWith(prefix) ? ids.get(leaf.text.slice(prefix.length)) : undefined;
    return isLink && id !== undefined ? new Scalar(leaf.type, prefix + id) : leaf;
  };
  const properties = mapProperties(write.properties, (value) => mapLeaves(value, redirect));
  return { ...write, id: ids.get(write.id ?? ""), properties };
}
