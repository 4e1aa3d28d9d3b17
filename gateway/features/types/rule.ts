import type { CheckedDocument } from "../../../connectors/sdk/checked-connector.js";
import type { CreateWrite, WriteOperation } from "../../../connectors/sdk/write.js";
import { LOCAL, printKey } from "../../../model/key.js";
import { DATA, FILE, UNSTRUCTURED } from "../../../model/node.js";
import type { Path } from "../../../model/path.js";
import type { Clock } from "../../base/clock.js";
import { placeThrough } from "../../tree/commit/applier.js";
import type { CommitContext, CommitRule, Effect, Intent } from "../../tree/commit/rule.js";
import type { SourceNode } from "../../base/paging.js";
import { Integrity } from "../references/integrity.js";
import { findByKey } from "../../storage/repository/by-key.js";
import type { Repository } from "../../storage/repository/repository.js";
import { defaultTypeOf, missingChildren, refuseProtectedChild } from "./children.js";
import type { Typed } from "./effective-type.js";
import { fillCreate, type Filling, fillPatch, withoutBookkeeping } from "./fill.js";
import { TypeChecker } from "./type-checker.js";
import type { TypeRegistry } from "./registry.js";
import { checkReferrers } from "./targets.js";
import type { TypeSet } from "./type-set.js";

interface RuleParts {
  readonly registry: TypeRegistry;
  readonly repository: Repository;
  readonly clock: Clock;
}

/** One attempt at a commit. */
interface Trial extends CommitContext {
  readonly types: TypeSet;
  readonly judge: TypeChecker;
  /** In another source, a node that has no registered type is that source's own affair. */
  readonly governs: (node: Typed) => boolean;
}

/** Holds commits to the node types. Untyped nodes under untyped parents cost it no read. */
export class TypeRule implements CommitRule {
  readonly #trials = new WeakMap<CommitContext, Trial>();

  constructor(private readonly parts: RuleParts) {}

  async prepare(intent: Intent, context: CommitContext): Promise<WriteOperation> {
    const { write, before, place } = intent;
    if (isUntyped(intent)) return write;

    const trial = await this.#trial(context);
    if (write.op === "create") return this.#prepareCreate(write, intent, trial);
    if (write.op !== "patch" || !before) {
      if (write.op !== "reorder") await refuseIfProtected(write.path, place.path, trial);
      if (write.op === "move") await refuseIfProtected(write.to, placeThrough(place, write.to).path, trial);
      return write;
    }

    const after = { type: write.type ?? before.type, mixins: write.mixins ?? before.mixins };
    if (!trial.governs(before) && !trial.governs(after)) return write;
    return fillPatch(write, before, this.#filling(intent, trial));
  }

  async complete(effects: readonly Effect[], context: CommitContext): Promise<CreateWrite[]> {
    const writes = new Map<string, CreateWrite>();
    for (const effect of effects) {
      if (isUntyped(effect) || !(effect.write.op === "create" || isRetyped(effect))) continue;

      const { types, governs } = await this.#trial(context);
      if (!effect.after || !types.effective(effect.after).children.some((it) => it.autoCreated)) continue;
      const current = await effect.final();
      if (!current || !governs(current.document)) continue;
      for (const write of await missingChildren(types, context.session, current))
        writes.set(write.path.toString(), write);
    }
    return [...writes.values()];
  }

  async check(effects: readonly Effect[], context: CommitContext): Promise<void> {
    for (const effect of effects) {
      if (isUntyped(effect)) continue;

      const { op } = effect.write;
      const trial = await this.#trial(context);
      if (op === "remove" || op === "move") await checkFormerParent(effect, effects, trial);

      const current = op === "remove" || op === "reorder" ? undefined : await effect.final();
      if (current) await this.#checkNode(effect, current, trial);
    }
  }

  async #prepareCreate(write: CreateWrite, intent: Intent, trial: Trial): Promise<CreateWrite> {
    const { types, governs, session, options } = trial;
    const parent = intent.parent ?? (await session.get(write.path.ancestor(1)));
    const isGoverned = parent !== undefined && governs(parent);
    if (isGoverned && intent.cause === "client" && !options.isTrusted)
      refuseProtectedChild(types.effective(parent), intent.place.path);

    const type =
      write.type ?? (isGoverned ? defaultTypeOf(types, parent, write, intent.cause === "parent") : undefined);
    const node = { type: type ?? suitedType(write), mixins: write.mixins };
    const properties =
      intent.cause === "copy" ? withoutBookkeeping(types, node, write.properties) : write.properties;
    if (!governs(node)) return { ...write, type, properties };

    const filled = fillCreate({ ...write, ...node, properties }, this.#filling(intent, trial));
    return { ...filled, type };
  }

  async #checkNode(effect: Effect, current: SourceNode, trial: Trial): Promise<void> {
    const { judge, governs, session, call, store } = trial;
    const { write, before, cause } = effect;
    const { path, document } = current;
    const shown = placeThrough(effect.to, path).path;
    const isNew = write.op === "create" || isRetyped(effect);

    if (isNew && cause === "client") {
      const had = before ? namesOf(before) : [];
      judge.names(
        namesOf(document).filter((name) => !had.includes(name)),
        shown,
      );
    }
    if (isNew) judge.roles(document, shown);

    if (write.op !== "move" && governs(document)) {
      const names = write.op === "patch" && !isNew ? Object.keys(write.set) : undefined;
      const ownTree = this.parts.repository.reading(store, call.workspace);
      judge.properties(document, shown, names);
      await judge.targets(document, shown, async (key) => (await findByKey(ownTree, key))?.document, names);
      if (isNew) await judge.mandatoryChildren(current, shown);
      if (isNew && before) await judge.children(current, shown);
    }

    if (isRetyped(effect)) await checkRetypedTarget(effect, document, shown, trial);

    const parent = (isNew || write.op === "move") && path.parent && (await session.get(path.parent));
    if (parent && governs(parent)) judge.placement(parent, document, shown);
  }

  #filling({ place, cause }: Intent, { types, call, options }: Trial): Filling {
    const mayWriteProtected = options.isTrusted === true || cause !== "client";
    return {
      types,
      path: place.path,
      user: call.caller.name,
      now: this.parts.clock.now(),
      mayWriteProtected,
    };
  }

  async #trial(context: CommitContext): Promise<Trial> {
    const known = this.#trials.get(context);
    if (known) return known;

    const types = await this.parts.registry.at(context.store);
    const governs = (node: Typed): boolean => context.source.name === LOCAL || types.usesRegistered(node);
    const trial = { ...context, types, governs, judge: new TypeChecker(types, context.session) };
    this.#trials.set(context, trial);
    return trial;
  }
}

/** Whether a write is one that every registry allows as it is. */
function isUntyped({ write, before, parent }: Intent): boolean {
  if (write.op === "create")
    return isPlain(parent) && isPlain({ ...write, type: write.type ?? suitedType(write) });
  if (write.op !== "patch") return write.op === "reorder";
  return isPlain(before) && write.type === undefined && write.mixins === undefined;
}

function isPlain(node: Typed | undefined): boolean {
  return node?.type === UNSTRUCTURED && node.mixins.length === 0;
}

function suitedType({ properties }: CreateWrite): string {
  return Object.hasOwn(properties, DATA) ? FILE : UNSTRUCTURED;
}

function isRetyped({ write }: Effect): boolean {
  return write.op === "patch" && (write.type !== undefined || write.mixins !== undefined);
}

function namesOf({ type, mixins }: CheckedDocument): string[] {
  return [type, ...mixins];
}

async function checkRetypedTarget(
  { before }: Effect,
  node: CheckedDocument,
  shown: Path,
  { types, source, store, call, mounts }: Trial,
): Promise<void> {
  if (source.name !== LOCAL || node.id === undefined || !before) return;
  if (namesOf(before).every((name) => types.effective(node).isA(name))) return;

  const key = printKey({ source: LOCAL, id: node.id });
  await checkReferrers(types, new Integrity(store, call, mounts), { key, node, shown });
}

async function refuseIfProtected(path: Path, shown: Path, trial: Trial): Promise<void> {
  const { types, session, options, governs } = trial;
  if (options.isTrusted || types.registeredTypes.length === 0) return;

  const parent = await session.get(path.ancestor(1));
  if (parent && governs(parent)) refuseProtectedChild(types.effective(parent), shown);
}

/** The parent that a node left may need it. Later effects may have moved that parent. */
async function checkFormerParent(effect: Effect, effects: readonly Effect[], trial: Trial): Promise<void> {
  const { types, session, judge, governs } = trial;
  if (types.registeredTypes.length === 0) return;

  const parentId = effect.before?.parentId;
  const path =
    parentId === undefined
      ? followed(effect.write.path.ancestor(1), effects.slice(effects.indexOf(effect)))
      : await session.locate(parentId);
  const document = path && (await session.get(path));
  if (document && governs(document))
    await judge.mandatoryChildren({ path, document }, placeThrough(effect.place, path).path);
}

function followed(start: Path, effects: readonly Effect[]): Path {
  return effects.reduce(
    (path, { write, to }) =>
      write.op === "move" && write.path.isAtOrAbove(path) ? path.rebase(write.path, to.sourcePath) : path,
    start,
  );
}
