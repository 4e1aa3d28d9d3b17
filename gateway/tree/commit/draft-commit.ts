import type { CheckedDocument } from "../../../connectors/sdk/checked-connector.js";
import { GraftwayError } from "../../../model/error.js";
import { Path } from "../../../model/path.js";
import type { Call } from "../../base/call.js";
import type { SourceNode } from "../../base/paging.js";
import { holdsReferences } from "../../base/references.js";
import type { Draft } from "../../storage/repository/draft.js";
import type { Repository } from "../../storage/repository/repository.js";
import type { Store, Transaction } from "../../storage/store/store.js";
import type { Place } from "../federation/mount-table.js";
import { EarlyJudge } from "./draft-early-judge.js";
import { DraftFiller, type DraftNode, type DraftNodes, type DraftParent } from "./draft-fill.js";
import { type DraftChange, joiningSteps } from "./draft-join.js";
import { DraftSession } from "./draft-session.js";
import {
  basisOf,
  type CauseOf,
  definitionsOf,
  judgeNodes,
  type Verdict,
  verdictOn,
} from "./draft-verdict.js";
import type { GatedTransaction, OwnTreeCommits, OwnTreeOptions } from "./own-commit.js";
import { OwnSession } from "./own-session.js";
import type { Cause, Effect, GateContext } from "./rule.js";
import { descendantsOf, placeThrough, rulesFor } from "./taken-along.js";

/** Up to this many nodes are judged inside the joining transaction. */
const MAX_JUDGED_AT_ONCE = 200;

export interface DraftCommitParts {
  readonly ownTree: OwnTreeCommits;
  readonly repository: Repository;
  readonly store: Store;
}

interface DraftOptions extends OwnTreeOptions {
  readonly cause: Cause;
}

interface FillOptions<Node> {
  /** May add to an error where its node came from. */
  readonly explain?: (error: unknown, node: Node) => unknown;
  /** The tops are expected to arrive as same-name siblings where their names are taken. */
  readonly sibling?: boolean;
  /** Is told each stored node's path, in order. A top's path may differ from the one where it lands. */
  readonly onStored?: (path: Path) => void;
}

/**
 * A commit to the own tree that is too large for one transaction: an import, a copy, a clone, or a sequencer's output.
 *
 * `fill` stores the nodes in a `Draft`, out of sight, and has the rules prepare each. `join` then attaches subtrees
 * as steps of an ordinary commit, whose rules judge each top where it really lands. The rules see every descendant
 * too, at its real path: those of a small draft in the joining transaction, and those of a large one while it is
 * filled. If that `Verdict` does not stand when the draft is joined, the transaction is postponed while the subtree
 * is read back and judged again.
 */
export class DraftCommit {
  /** The ids of the drafted nodes that hold references. */
  readonly referrers: string[] = [];

  #size = 0;
  /** By the id of a subtree's top. */
  readonly #verdicts = new Map<string, Verdict>();
  /** By id, for the nodes that came with a cause of their own. */
  readonly #causes = new Map<string | undefined, Cause>();
  readonly #causeOf: CauseOf = (id) => this.#causes.get(id);

  /** Runs `work` with a new draft, and discards whatever it did not join. */
  static async run<T>(
    parts: DraftCommitParts,
    call: Call,
    options: DraftOptions,
    work: (commit: DraftCommit) => Promise<T>,
  ): Promise<T> {
    const trusted = { ...options, isTrusted: true };
    const definitions = new Set(await definitionsOf(parts.ownTree.contextOf(call, trusted)));
    const draft = await parts.repository.draft(call.workspace);
    return work(new DraftCommit(parts, call, trusted, draft, definitions)).finally(() => draft.close());
  }

  private constructor(
    private readonly parts: DraftCommitParts,
    private readonly call: Call,
    private readonly options: DraftOptions,
    readonly draft: Draft,
    private readonly definitions: ReadonlySet<string>,
  ) {}

  /** Stores nodes that are bound for `parent`, and returns the ids of those with depth 0. They become the children of the draft's root. */
  async fill<Node extends DraftNode>(
    parent: DraftParent,
    nodes: DraftNodes<Node>,
    { explain = (error) => error, sibling, onStored }: FillOptions<Node> = {},
  ): Promise<string[]> {
    const { store, ownTree } = this.parts;
    const below = parent.place.sourcePath;
    const filler = new DraftFiller(
      parent,
      (work) => store.transact((transaction) => work(this.#draftContext(Path.root, below, transaction))),
      explain,
    );
    const judge = new EarlyJudge({
      verdicts: this.#verdicts,
      contextOf: ({ to }, landing) => this.#draftContext(to.sourcePath.rebase(below, Path.root), landing),
      siblingsIn: sibling ? ownTree.contextOf(this.call, this.options).session : undefined,
    });

    const tops: string[] = [];
    // The batch before is judged, and the next is read, while the store flushes.
    for await (const stored of filler.storeAll(nodes, () => judge.judgeDue())) {
      this.#size += stored.length;
      for (const [{ depth, cause }, effect] of stored) {
        judge.add(effect, depth);
        onStored?.(effect.to.sourcePath);
        if (depth === 0) tops.push(effect.after?.id ?? "");
        if (holdsReferences(effect.after?.properties ?? {})) this.referrers.push(effect.after?.id ?? "");
        if (cause) this.#causes.set(effect.after?.id, cause);
      }
    }

    judge.closeFrom(0);
    if (!this.#isSmall) await judge.judgeDue();
    return tops;
  }

  /** Makes a drafted node a child of the draft's root, so that it can be joined by itself. */
  async lift(path: Path): Promise<void> {
    const to = Path.of(path.name);
    await this.draft.connector.write([{ op: "move", path, to, sibling: true }], this.call.signal);
    // Its parent may have needed it.
    this.#verdicts.clear();
  }

  /** Call it inside `OwnTreeCommits.transact`. Returns where each graft then stands. */
  async join(within: GatedTransaction, change: DraftChange): Promise<Place[]> {
    const context = await this.#joiningContext(within);
    const steps = joiningSteps(this.draft, change, within.transaction, context);
    const effects = await this.parts.ownTree.apply(within, this.call, steps, this.options);

    const tops = new Map(effects.filter(({ isGraft }) => isGraft).map((top) => [top.after?.id, top]));
    return this.#checkJoined(
      change.grafts.flatMap(({ id }) => tops.get(id) ?? []),
      context,
    );
  }

  /**
   * For a commit that attaches tops by steps of its own: call it in that transaction, with the steps' effects. Each top
   * is judged where it was attached, since the rules have seen whatever later steps did to it.
   */
  async checkGrafts(
    within: GatedTransaction,
    effects: readonly Effect[],
    options: OwnTreeOptions,
  ): Promise<void> {
    const context = this.parts.ownTree.contextOf(this.call, options, within);
    const basis = await basisOf(context);
    for (const top of effects) {
      if (!top.isGraft || !top.after) continue;

      // Only now can a rule refuse the top for its parent's sake.
      for (const rule of context.rules) await rule.prepare?.(top, context);
      await this.#checkDescendants(top, { path: top.to.sourcePath, document: top.after }, basis, context);
    }
  }

  /** Whether the rules would now prepare the nodes differently. */
  async hasNewDefinitions(within: GatedTransaction): Promise<boolean> {
    const definitions = await definitionsOf(this.parts.ownTree.contextOf(this.call, this.options, within));
    return !definitions.every((it) => this.definitions.has(it));
  }

  /** As `join`, but the draft becomes the workspace's whole tree, and `root` is what its root is to hold. */
  async replaceTree(within: GatedTransaction, root: CheckedDocument): Promise<void> {
    const context = await this.#joiningContext(within);
    await this.draft.replaceTree(within.transaction);

    const { type, mixins: addMixins, properties: set } = root;
    const operation = { op: "update", path: Path.root, type, addMixins, set } as const;
    const tops = await this.parts.ownTree.apply(within, this.call, [{ operation }], this.options);
    await this.#checkJoined(tops, context);
  }

  get #isSmall(): boolean {
    return this.#size <= MAX_JUDGED_AT_ONCE;
  }

  async #joiningContext(within: GatedTransaction): Promise<GateContext> {
    this.call.signal.throwIfAborted();
    if (!(await this.hasNewDefinitions(within)))
      return this.parts.ownTree.contextOf(this.call, this.options, within);

    throw new GraftwayError(
      "conflict",
      "Node types or schemas changed while the content was checked. Try again.",
    );
  }

  async #checkJoined(tops: readonly Effect[], context: GateContext): Promise<Place[]> {
    const basis = await basisOf(context);
    const places: Place[] = [];

    for (const top of tops) {
      const node = await top.final();
      if (!node) throw new GraftwayError("internal", `${top.to.path} is gone after its draft was joined.`);
      places.push(placeThrough(top.to, node.path));
      await this.#checkDescendants(top, node, basis, context);
    }
    return places;
  }

  /** Judges what lies below a top that has just been attached, or has that done before the next attempt. */
  async #checkDescendants(top: Effect, node: SourceNode, basis: string, context: GateContext): Promise<void> {
    if ((await rulesFor("new-descendant", top, context)).length === 0) return;
    if (this.#isSmall) return judgeNodes(top, descendantsOf(node, context.session), this.#causeOf, context);

    const found = this.#verdicts.get(node.document.id ?? "");
    const verdict = found?.standsAt(node.path, basis) ? found : undefined;
    if (verdict && !hasManyReferrersToJudge(verdict))
      return verdict.checkReferrers(top, this.#causeOf, context);

    context.postpone?.(() => this.#judgeInDraft(top, node, verdict));
  }

  async #judgeInDraft(attached: Effect, node: SourceNode, standing: Verdict | undefined): Promise<void> {
    const { id = "" } = node.document;
    const top = { ...attached, to: placeThrough(attached.to, node.path), final: () => Promise.resolve(node) };
    const from = await this.draft.connector.locate(id, this.call.signal);
    const context = this.#draftContext(from ?? Path.root, node.path);

    const verdict = standing ?? (await verdictOn(top, node, this.#causeOf, context));
    if (hasManyReferrersToJudge(verdict)) await verdict.judgeReferrers(top, this.#causeOf, context);
    this.#verdicts.set(id, verdict);
  }

  #draftContext(from: Path, to: Path, transaction?: Transaction): GateContext {
    const context = this.parts.ownTree.contextOf(this.call, this.options, { transaction });
    const draft = new OwnSession(transaction ? this.draft.within(transaction) : this.draft.connector);
    return { ...context, session: new DraftSession(draft, from, context.session, to) };
  }
}

function hasManyReferrersToJudge({ referrers, hasTriedReferrers }: Verdict): boolean {
  return referrers.length > MAX_JUDGED_AT_ONCE && !hasTriedReferrers;
}
