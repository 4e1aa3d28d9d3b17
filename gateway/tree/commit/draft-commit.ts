import { setImmediate } from "node:timers/promises";
import type { CheckedDocument } from "../../../connectors/sdk/checked-connector.js";
import type { CreateWrite } from "../../../connectors/sdk/write.js";
import { GraftwayError } from "../../../model/error.js";
import { Path } from "../../../model/path.js";
import type { Call } from "../../base/call.js";
import type { SourceNode } from "../../base/paging.js";
import { referencedKeys } from "../../base/references.js";
import { type Draft, inBatches } from "../../storage/repository/draft.js";
import { findById } from "../../storage/repository/find-node.js";
import type { Repository } from "../../storage/repository/repository.js";
import type { Store, Transaction } from "../../storage/store/store.js";
import type { Place } from "../federation/mount-table.js";
import { Applier } from "./applier.js";
import { type DraftChange, joiningSteps } from "./draft-join.js";
import { DraftSession } from "./draft-session.js";
import type { GatedTransaction, OwnTreeCommits, OwnTreeOptions } from "./own-commit.js";
import { OwnSession } from "./own-session.js";
import type { Cause, Effect, GateContext } from "./rule.js";
import type { SessionReader } from "./session.js";
import { type Descendant, descendantsOf, placeThrough, rulesFor } from "./taken-along.js";

/** Lookups wait for this many nodes at most while a draft is stored or read. */
const NODES_PER_TURN = 10;
/** A draft of up to this many nodes is judged inside the joining transaction. */
const MAX_JUDGED_AT_ONCE = 200;

/** A node for a draft. Its parent is the nearest node before it that is one level up. Its binaries must be staged. */
export interface DraftNode extends Pick<CreateWrite, "type" | "mixins" | "properties" | "id"> {
  readonly depth: number;
  readonly name: string;
}

export interface DraftCommitParts {
  readonly ownTree: OwnTreeCommits;
  readonly repository: Repository;
  readonly store: Store;
}

/** The node that others go below. It has no document if it is yet to be made. */
interface DraftParent {
  readonly place: Place;
  readonly document?: CheckedDocument;
}

interface DraftOptions extends OwnTreeOptions {
  readonly cause: Cause;
}

/** What is known of a subtree that was judged before the joining transaction. */
interface Verdict {
  readonly path: Path;
  /** The ids of the nodes that hold references. They can be judged only in the joined tree. */
  readonly referrers: readonly string[];
}

/**
 * A commit to the own tree that is too large for one transaction: an import, a clone, or a sequencer's output.
 *
 * `fill` stores the nodes in a `Draft`, out of sight, and has the rules prepare each. `join` then attaches subtrees
 * as steps of an ordinary commit, whose rules judge each top where it really lands. The rules see every descendant
 * too, at its real path: those of a small draft at once, and those of a large one outside the transaction, which is
 * postponed meanwhile. That verdict stands only if no rule has new definitions, and the subtree lands at the same
 * path in the next attempt, or as another of the later same-name siblings.
 */
export class DraftCommit {
  #size = 0;
  /** By the id of a subtree's top. */
  readonly #verdicts = new Map<string, Verdict>();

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

  /**
   * Stores nodes that are bound for `parent`, and returns the ids of those with depth 0. They become the children of the
   * draft's root. `explain` may add to an error where its node came from.
   */
  async fill<Node extends DraftNode>(
    parent: DraftParent,
    nodes: AsyncIterable<Node>,
    explain: (error: unknown, node: Node) => unknown = (error) => error,
  ): Promise<string[]> {
    const tops: string[] = [];
    let ancestors = [parent];

    for await (const batch of inBatches(nodes, ({ properties }) => properties)) {
      this.#size += batch.length;
      const stored = await this.parts.store.transact(async (transaction) => {
        const applier = new Applier(this.#draftContext(Path.root, parent.place.sourcePath, transaction));
        const [line, ids] = [[...ancestors], new Array<string>()];

        for (const [i, node] of batch.entries()) {
          if (i % NODES_PER_TURN === 0) await setImmediate();
          this.call.signal.throwIfAborted();
          const { to, after } = await this.#store(applier, line[node.depth] ?? parent, node).catch(
            (error: unknown) => {
              throw explain(error, node);
            },
          );
          line[node.depth + 1] = { place: to, document: after };
          if (node.depth === 0 && after?.id !== undefined) ids.push(after.id);
        }
        return { line, ids };
      });
      ancestors = stored.line;
      tops.push(...stored.ids);
    }
    return tops;
  }

  /** Call it inside `OwnTreeCommits.transact`. Returns where each graft then stands. */
  async join(within: GatedTransaction, change: DraftChange): Promise<Place[]> {
    const context = await this.#joiningContext(within);
    const steps = joiningSteps(this.draft, change, within.transaction, context);
    const effects = await this.parts.ownTree.apply(within, this.call, steps, this.options);

    const tops = new Map(effects.filter(({ isGraft }) => isGraft).map((top) => [top.after?.id, top]));
    return this.#checkDescendants(
      change.grafts.flatMap(({ id }) => tops.get(id) ?? []),
      context,
    );
  }

  /** As `join`, but the draft becomes the workspace's whole tree, and `root` is what its root is to hold. */
  async replaceTree(within: GatedTransaction, root: CheckedDocument): Promise<void> {
    const context = await this.#joiningContext(within);
    await this.draft.replaceTree(within.transaction);

    const { type, mixins: addMixins, properties: set } = root;
    const operation = { op: "update", path: Path.root, type, addMixins, set } as const;
    const tops = await this.parts.ownTree.apply(within, this.call, [{ operation }], this.options);
    await this.#checkDescendants(tops, context);
  }

  async #store(
    applier: Applier,
    parent: DraftParent,
    { depth, name, type, mixins, properties, id }: DraftNode,
  ): Promise<Effect> {
    const path = parent.place.sourcePath.child(name);
    const write = { op: "create", path, type, mixins, properties, id, sibling: true } as const;
    const place = placeThrough(parent.place, path);
    return applier.apply({
      write,
      place,
      parent: parent.document,
      cause: this.options.cause,
      isNested: depth > 0,
    });
  }

  async #joiningContext(within: GatedTransaction): Promise<GateContext> {
    this.call.signal.throwIfAborted();
    const context = this.parts.ownTree.contextOf(this.call, this.options, within);
    if ((await definitionsOf(context)).every((it) => this.definitions.has(it))) return context;

    throw new GraftwayError(
      "conflict",
      "Node types or schemas changed while the content was checked. Try again.",
    );
  }

  async #checkDescendants(tops: readonly Effect[], context: GateContext): Promise<Place[]> {
    const places: Place[] = [];

    for (const top of tops) {
      const node = await top.final();
      if (!node) throw new GraftwayError("internal", `${top.to.path} is gone after its draft was joined.`);
      places.push(placeThrough(top.to, node.path));

      const verdict = this.#verdicts.get(node.document.id ?? "");
      if (this.#size <= MAX_JUDGED_AT_ONCE) await judge(top, descendantsOf(node, context.session), context);
      else if (verdict && isSamePlace(verdict.path, node.path))
        await judge(top, withIds(verdict.referrers, context.session), context);
      else context.postpone?.(() => this.#judgeInDraft({ ...top, final: () => Promise.resolve(node) }, node));
    }
    return places;
  }

  async #judgeInDraft(top: Effect, node: SourceNode): Promise<void> {
    const { id = "" } = node.document;
    const from = await this.draft.connector.locate(id, this.call.signal);
    const context = this.#draftContext(from ?? Path.root, node.path);
    const referrers: string[] = [];

    async function* withoutReferrers(): AsyncGenerator<Descendant> {
      let count = 0;
      for await (const descendant of descendantsOf(node, context.session)) {
        if (++count % NODES_PER_TURN === 0) await setImmediate();

        const { id = "", properties } = descendant.document;
        if (referencedKeys(properties).length > 0) referrers.push(id);
        else yield descendant;
      }
    }
    await judge(top, withoutReferrers(), context);
    this.#verdicts.set(id, { path: node.path, referrers });
  }

  #draftContext(from: Path, to: Path, transaction?: Transaction): GateContext {
    const context = this.parts.ownTree.contextOf(this.call, this.options, { transaction });
    const draft = new OwnSession(transaction ? this.draft.within(transaction) : this.draft.connector);
    return { ...context, session: new DraftSession(draft, from, context.session, to) };
  }
}

/** Has the rules complete and judge nodes that arrive below `top`, as if each had been created by itself. */
async function judge(top: Effect, nodes: AsyncIterable<Descendant>, context: GateContext): Promise<void> {
  const rules = await rulesFor("new-descendant", top, context);
  if (rules.length === 0) return;

  for await (const batch of inBatches(nodes, ({ document }) => document.properties)) {
    context.call.signal.throwIfAborted();
    await new Applier({ ...context, rules }).finish(batch.map((node) => arrivalOf(top, node)));
  }
}

/** Siblings after the first are alike to the rules. Otherwise a draft could be judged for ever while others add some. */
function isSamePlace(judged: Path, real: Path): boolean {
  const areLater = judged.index > 1 && real.index > 1 && judged.name === real.name;
  return areLater ? judged.ancestor(1).equals(real.ancestor(1)) : judged.equals(real);
}

function arrivalOf({ to, cause }: Effect, node: Descendant): Effect {
  const { path, document, parent } = node;
  const { type, mixins, properties, id } = document;
  const place = placeThrough(to, path);
  return {
    along: "new-descendant",
    write: { op: "create", path, type, mixins, properties, id },
    place,
    to: place,
    parent,
    after: document,
    cause,
    final: () => Promise.resolve(node),
  };
}

async function* withIds(ids: readonly string[], session: SessionReader): AsyncGenerator<Descendant> {
  for (const id of ids) {
    const node = await findById(session, id);
    const parent = node && (await session.get(node.path.ancestor(1)));
    if (parent) yield { ...node, parent };
  }
}

async function definitionsOf(context: GateContext): Promise<string[]> {
  const lists = context.rules.map(async (rule) => (await rule.definitions?.(context)) ?? []);
  return (await Promise.all(lists)).flat();
}
