import { setImmediate } from "node:timers/promises";
import type { CreateWrite } from "../../connectors/sdk/write.js";
import { GraftwayError } from "../../model/error.js";
import { LOCAL } from "../../model/key.js";
import type { Path } from "../../model/path.js";
import type { Call } from "../base/call.js";
import type { Clock } from "../base/clock.js";
import { OwnSession } from "../tree/commit/own-session.js";
import type { SourceNode } from "../base/paging.js";
import type { Federation } from "../tree/federation/federation.js";
import { type ReferencedNode, Integrity } from "../features/references/integrity.js";
import { referencesIn } from "../features/references/held-references.js";
import { findByKey } from "../storage/repository/by-key.js";
import type { Draft } from "../storage/repository/draft.js";
import type { Repository } from "../storage/repository/repository.js";
import { nextSerial } from "../storage/repository/tables.js";
import type { Store, Transaction } from "../storage/store/store.js";
import { defaultTypeOf, missingChildren } from "../features/types/children.js";
import type { Typed } from "../features/types/effective-type.js";
import { fillCreate, withoutBookkeeping } from "../features/types/fill.js";
import { TypeChecker } from "../features/types/type-checker.js";
import type { TypeRegistry } from "../features/types/registry.js";
import { affectedTypes } from "../features/types/stranding.js";
import { checkReferrers } from "../features/types/targets.js";
import type { TypeSet } from "../features/types/type-set.js";
import type { Binding } from "../features/validation/binding.js";
import type { ValidationParts } from "../features/validation/rule.js";
import { subjectsOf } from "../features/validation/subject.js";

const NODES_PER_TURN = 200;

export interface DraftJudgeParts extends ValidationParts {
  readonly registry: TypeRegistry;
  readonly repository: Repository;
  readonly federation: Federation;
  readonly store: Store;
  readonly clock: Clock;
}

/**
 * Holds a draft to what a commit is held to: node types, schemas and references. All that can be is judged
 * before the draft joins its workspace, so that the transaction in which it does stays short.
 */
export class DraftJudge {
  readonly #session: OwnSession;
  readonly #judge: TypeChecker;
  readonly #endangered: ReferencedNode[][] = [];
  /** The parents of what is removed, by id. */
  readonly #bereft = new Set<string>();
  #visited = 0;

  /** Call it before the draft's first write. */
  static async open(parts: DraftJudgeParts, call: Call, draft: Draft): Promise<DraftJudge> {
    const { types, bindings, serial } = await parts.store.transact(async (transaction) => ({
      types: await parts.registry.at(transaction),
      bindings: await bindingsOf(parts, call, transaction),
      serial: await nextSerial(transaction),
    }));
    return new DraftJudge(parts, call, draft, types, bindings, serial);
  }

  private constructor(
    private readonly parts: DraftJudgeParts,
    private readonly call: Call,
    private readonly draft: Draft,
    readonly types: TypeSet,
    private readonly bindings: readonly Binding[],
    /** The draft's nodes all have higher ones. */
    private readonly serial: number,
  ) {
    this.#session = new OwnSession(draft.connector);
    this.#judge = new TypeChecker(types, this.#session);
  }

  /** Gives a node its default type, its values' declared types, and its auto-created properties. */
  prepare(write: CreateWrite, parent: Typed, { isCopy = false } = {}): CreateWrite & Typed {
    const { types, call, parts } = this;
    const node = { ...write, type: write.type ?? defaultTypeOf(types, parent, write, false) };
    const properties = isCopy ? withoutBookkeeping(types, node, node.properties) : node.properties;

    const filling = { types, path: write.path, user: call.caller.name, now: parts.clock.now() };
    return fillCreate({ ...node, properties }, { ...filling, mayWriteProtected: true });
  }

  /** Outside any transaction: completes and checks the subtree at `from`, which is bound for `to` in the own tree. */
  async check(from: Path, to: Path): Promise<void> {
    const document = await this.#session.get(from);
    if (!document) throw new GraftwayError("internal", `The draft has no node at ${from}.`);
    await this.#checkSubtree({ path: from, document }, to);
  }

  /** In the joining transaction, before each removal from the workspace. */
  async willRemove(transaction: Transaction, path: Path): Promise<void> {
    this.#endangered.push(await this.#integrity(transaction).referencedWithin(path));

    const removed = await new OwnSession(this.parts.repository.within(transaction, this.call.workspace)).get(
      path,
    );
    if (removed?.parentId !== undefined) this.#bereft.add(removed.parentId);
  }

  /** Last in the joining transaction. `attached` are where the checked subtrees now are. */
  async confirm(transaction: Transaction, attached: readonly Path[]): Promise<void> {
    await this.#checkRulesStand(transaction);
    const tree = this.parts.repository.within(transaction, this.call.workspace);
    const session = new OwnSession(tree);
    const judge = new TypeChecker(this.types, session);

    for (const path of attached) {
      const [parent, top] = [path.parent && (await session.get(path.parent)), await session.get(path)];
      if (parent && top) judge.placement(parent, top, path);
    }
    for (const id of this.#bereft) {
      const path = await session.locate(id);
      const document = path && (await session.get(path));
      if (document) await judge.mandatoryChildren({ path, document }, path);
    }

    const integrity = this.#integrity(transaction);
    await integrity.checkRemoved(this.#endangered.flat());
    for (const { key } of this.#endangered.flat()) {
      // What took a removed node's id may be of another type.
      const heir = await findByKey(tree, key);
      if (heir) await checkReferrers(this.types, integrity, { key, node: heir.document, shown: heir.path });
    }
    for await (const { path, document } of integrity.holdersSince(this.serial)) {
      // Others' commits meanwhile have been judged already.
      if (!attached.some((top) => top.isAtOrAbove(path))) continue;
      await integrity.checkLinks(referencesIn(document.properties), path, true);
      await judge.targets(document, path, async (key) => (await findByKey(tree, key))?.document);
    }
  }

  async #checkSubtree(node: SourceNode, to: Path): Promise<void> {
    const { checker, binaries, isA } = this.parts;
    const { signal } = this.call;
    const { document } = node;
    if (++this.#visited % NODES_PER_TURN === 0) await setImmediate();
    signal.throwIfAborted();

    const missing = await missingChildren(this.types, this.#session, node);
    const writes = missing.map((write) => this.prepare(write, document));
    if (writes.length > 0) await this.draft.connector.write(writes, signal);

    this.#judge.names([document.type, ...document.mixins], to);
    await this.#judge.node(node, to);
    for (const subject of subjectsOf(this.bindings, { path: to, document }, isA))
      await checker.check(subject, { shown: to, read: (handle) => binaries.read(handle), signal });

    for await (const child of this.#session.children(node.path)) {
      const below = to.child(child.path.name, child.path.index);
      this.#judge.placement(document, child.document, below);
      await this.#checkSubtree(child, below);
    }
  }

  async #checkRulesStand(transaction: Transaction): Promise<void> {
    const types = await this.parts.registry.at(transaction);
    const known = new Set(this.bindings.map(({ row }) => JSON.stringify(row)));
    const bindings = await bindingsOf(this.parts, this.call, transaction);
    if (
      affectedTypes(this.types, types).length === 0 &&
      bindings.every(({ row }) => known.has(JSON.stringify(row)))
    )
      return;
    throw new GraftwayError(
      "conflict",
      "Node types or schemas changed while the content was checked. Try again.",
    );
  }

  #integrity(transaction: Transaction): Integrity {
    return new Integrity(transaction, this.call, this.parts.federation.mountsOf(this.call.workspace));
  }
}

async function bindingsOf(parts: ValidationParts, call: Call, transaction: Transaction): Promise<Binding[]> {
  return (await parts.bindings.at(transaction)).filter((binding) => binding.isIn(LOCAL, call.workspace));
}
