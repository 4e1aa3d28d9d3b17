import type { CheckedDocument } from "../../../connectors/sdk/checked-connector.js";
import type { Awaitable } from "../../../connectors/sdk/connector.js";
import type { CreateWrite, WriteOperation } from "../../../connectors/sdk/write.js";
import { LOCAL } from "../../../model/key.js";
import { DATA, FILE, UNSTRUCTURED } from "../../../model/node.js";
import type { Path } from "../../../model/path.js";
import type { Clock } from "../../base/clock.js";
import type { SourceNode } from "../../base/paging.js";
import { keyOfId } from "../../base/references.js";
import { andThen } from "../../base/waiting.js";
import { findByKey } from "../../storage/repository/find-node.js";
import type { Repository } from "../../storage/repository/repository.js";
import {
  bringsNoContent,
  type CommitContext,
  type CommitRule,
  type Conversion,
  type Effect,
  type Intent,
} from "../../tree/commit/rule.js";
import { followPath, placeThrough } from "../../tree/commit/taken-along.js";
import { readablePlace } from "../../tree/federation/lookup.js";
import { integrityOf, removedTargetsOf } from "../references/rule.js";
import { defaultTypeOf, missingChildren, refuseProtectedChild } from "./children.js";
import type { Typed } from "./effective-type.js";
import { type FillContext, fillCreate, fillPatch, withoutBookkeeping } from "./fill.js";
import { fitProperty } from "./properties.js";
import type { TypeRegistry } from "./registry.js";
import { checkReferrers } from "./targets.js";
import { TypeChecker } from "./type-checker.js";
import type { TypeSet } from "./type-set.js";

export interface TypeRuleParts {
  readonly registry: TypeRegistry;
  readonly repository: Repository;
  readonly clock: Clock;
}

/** A commit's context, with the types as its transaction sees them. */
interface TypedContext extends CommitContext {
  readonly types: TypeSet;
  readonly checker: TypeChecker;
  /** Whether types apply to a node. In another source they do only if it has a registered type. */
  readonly governs: (node: Typed) => boolean;
  /** Whether a write is a create that no type constrains. */
  readonly isFree: (intent: Intent) => boolean;
}

/** Holds commits to the node types. Untyped nodes under untyped parents cost it no read. */
export class TypeRule implements CommitRule {
  readonly #contexts = new WeakMap<CommitContext, TypedContext>();

  constructor(private readonly parts: TypeRuleParts) {}

  prepare(intent: Intent, context: CommitContext): Awaitable<WriteOperation> {
    const { write } = intent;
    if (isUntyped(intent)) return write;

    return andThen(this.#withTypes(context), (typed): Awaitable<WriteOperation> => {
      if (write.op !== "create") return this.#prepareChange(write, intent, typed);
      if (intent.cause === "gateway" && typed.isFree(intent)) return write;

      const parent = intent.parent ?? typed.session.get(write.path.ancestor(1));
      return andThen(parent, (found) => this.#prepareCreate(write, found, intent, typed));
    });
  }

  async conversion(node: CheckedDocument, context: CommitContext): Promise<Conversion | undefined> {
    const { types, governs } = await this.#withTypes(context);
    if (isPlain(node) || !governs(node)) return undefined;

    const type = types.effective(node);
    return (name, value) => fitProperty(type, name, value);
  }

  async complete(effects: readonly Effect[], context: CommitContext): Promise<CreateWrite[]> {
    const arrivals = effects.filter(
      (effect) =>
        (effect.write.op === "create" || isRetyped(effect)) && !isUntyped(effect) && effect.cause !== "clone",
    );
    if (arrivals.length === 0) return [];

    const { types, governs, isFree } = await this.#withTypes(context);
    const writes = new Map<string, CreateWrite>();
    for (const effect of arrivals) {
      if (isFree(effect) || !effect.after) continue;
      if (!types.effective(effect.after).children.some((it) => it.autoCreated)) continue;
      const current = await effect.final();
      if (!current || !governs(current.document)) continue;
      for (const write of await missingChildren(types, context.session, current))
        writes.set(write.path.toString(), write);
    }
    return [...writes.values()];
  }

  async check(effects: readonly Effect[], context: CommitContext): Promise<void> {
    const concerned = effects.filter((effect) => !isUntyped(effect));
    if (concerned.length === 0) return;

    const typed = await this.#withTypes(context);
    for (const effect of concerned) {
      if (typed.isFree(effect)) continue;

      const { op } = effect.write;
      if (op === "remove" || op === "move") await checkFormerParent(effect, effects, typed);

      if (op === "remove") await checkReplacedTargets(effect, typed);

      const current = op === "remove" || op === "reorder" ? undefined : await effect.final();
      if (current) await this.#checkNode(effect, current, typed);
    }
  }

  readonly ignores = bringsNoContent;

  async definitions({ store }: CommitContext): Promise<string[]> {
    return [(await this.parts.registry.at(store)).fingerprint];
  }

  async #prepareChange(
    write: Exclude<WriteOperation, CreateWrite>,
    intent: Intent,
    typed: TypedContext,
  ): Promise<WriteOperation> {
    const { before, place } = intent;
    if (write.op !== "patch" || !before) {
      if (write.op !== "reorder") await refuseIfProtected(write.path, place.path, typed);
      if (write.op === "move") await refuseIfProtected(write.to, placeThrough(place, write.to).path, typed);
      return write;
    }

    const after = { type: write.type ?? before.type, mixins: write.mixins ?? before.mixins };
    if (!typed.governs(before) && !typed.governs(after)) return write;
    return fillPatch(write, before, this.#filling(intent, typed));
  }

  #prepareCreate(
    write: CreateWrite,
    parent: Typed | undefined,
    intent: Intent,
    typed: TypedContext,
  ): CreateWrite {
    const { types, governs, options } = typed;
    const isGoverned = parent !== undefined && governs(parent);
    const isClientsChoice =
      intent.cause === "client" ? !options.isTrusted : intent.cause !== "gateway" && !intent.isNested;
    if (isGoverned && isClientsChoice) refuseProtectedChild(types.effective(parent), intent.place.path);
    if (intent.cause === "clone") return write;

    const type =
      write.type ?? (isGoverned ? defaultTypeOf(types, parent, write, intent.cause === "parent") : undefined);
    const node = { type: type ?? implicitTypeOf(write), mixins: write.mixins };
    const properties =
      intent.cause === "copy" || intent.cause === "foreign-copy"
        ? withoutBookkeeping(types, node, write.properties)
        : write.properties;
    if (!governs(node)) return { ...write, type, properties };

    const filled = fillCreate(node, { id: write.id, properties }, this.#filling(intent, typed));
    const { op, path, mixins, sibling } = write;
    return { op, path, type, mixins, sibling, id: filled.id, properties: filled.properties };
  }

  async #checkNode(effect: Effect, current: SourceNode, typed: TypedContext): Promise<void> {
    const { checker, governs, session } = typed;
    const { write, before, cause } = effect;
    const { path, document } = current;
    const shown = placeThrough(effect.to, path).path;
    const isNew = write.op === "create" || isRetyped(effect);

    if (isNew && (cause === "client" || cause === "clone")) {
      const had = before ? namesOf(before) : [];
      checker.names(
        namesOf(document).filter((name) => !had.includes(name)),
        shown,
      );
    }
    if (isNew) checker.roles(document, shown);

    if (write.op !== "move" && governs(document)) {
      const names = write.op === "patch" && !isNew ? Object.keys(write.set) : undefined;
      checker.properties(document, shown, names);
      const type = typed.types.effective(document);
      if (type.constrainsTargets)
        await checker.targets(document, shown, (key) => this.#targetOf(key, typed), names);
      if (isNew && type.children.length > 0) await checker.mandatoryChildren(current, shown);
      if (isNew && before) await checker.children(current, shown);
    }

    if (isRetyped(effect)) await checkRetypedTarget(effect, document, shown, typed);

    if (path.isRoot || !(isNew || write.op === "move")) return;

    const parent = effect.along ? effect.parent : await session.get(path.ancestor(1));
    if (parent && governs(parent)) checker.placement(parent, document, shown);
  }

  /** A target that the caller may not read looks absent, whatever its type. */
  async #targetOf(key: string, typed: TypedContext): Promise<CheckedDocument | undefined> {
    const { store, call, mounts, source, session } = typed;
    const own = source.name === LOCAL ? session : this.parts.repository.reading(store, call.workspace);
    const target = await findByKey(own, key);
    return target && readablePlace(call, mounts, LOCAL, target.path) && target.document;
  }

  #filling({ place, cause }: Intent, { types, call, options }: TypedContext): FillContext {
    const mayWriteProtected = options.isTrusted === true || cause !== "client";
    return {
      types,
      path: place.path,
      user: call.caller.name,
      now: this.parts.clock.now(),
      mayWriteProtected,
    };
  }

  #withTypes(context: CommitContext): Awaitable<TypedContext> {
    return this.#contexts.get(context) ?? this.#loadTypes(context);
  }

  async #loadTypes(context: CommitContext): Promise<TypedContext> {
    const types = await this.parts.registry.at(context.store);
    const governs = (node: Typed): boolean => context.source.name === LOCAL || types.usesRegistered(node);
    const typed = {
      ...context,
      types,
      governs,
      isFree: freeCreateTest(types, governs),
      checker: new TypeChecker(types, context.session),
    };
    this.#contexts.set(context, typed);
    return typed;
  }
}

/** Whether a write is allowed unchanged whatever types are registered. */
function isUntyped({ write, before, parent, cause }: Intent): boolean {
  if (cause === "branch") return true;
  if (write.op === "create")
    return isPlain(parent) && isPlain({ type: write.type ?? implicitTypeOf(write), mixins: write.mixins });
  if (write.op !== "patch") return write.op === "reorder";
  return isPlain(before) && write.type === undefined && write.mixins === undefined;
}

/**
 * Recognises the creates that no type constrains, such as those of a table's rows. They come by the thousand with one parent
 * and one type, so the test remembers its last answer.
 */
function freeCreateTest(types: TypeSet, governs: (node: Typed) => boolean): (intent: Intent) => boolean {
  let last: { parent: Typed; type: string | undefined; isFree: boolean } | undefined;

  const test = (parent: Typed, type: string | undefined): boolean => {
    if (type === undefined) return !governs(parent);
    return types.isLabel(type) && types.effective(parent).takesAnyChild;
  };
  return ({ write, parent }) => {
    if (write.op !== "create" || write.mixins.length > 0 || !parent) return false;

    const { type } = write;
    if (last?.parent !== parent || last.type !== type) last = { parent, type, isFree: test(parent, type) };
    return last.isFree;
  };
}

function isPlain(node: Typed | undefined): boolean {
  return node?.type === UNSTRUCTURED && node.mixins.length === 0;
}

function implicitTypeOf({ properties }: CreateWrite): string {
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
  typed: TypedContext,
): Promise<void> {
  const { types, source } = typed;
  if (source.name !== LOCAL || node.id === undefined || !before) return;
  if (namesOf(before).every((name) => types.effective(node).isA(name))) return;

  await checkReferrers(types, integrityOf(typed), { key: keyOfId(node.id), node, shown });
}

/** A node that has taken the id of a removed one may be of another type than the references to it require. */
async function checkReplacedTargets(removal: Effect, typed: TypedContext): Promise<void> {
  for (const { key } of removedTargetsOf(removal)) {
    const successor = await findByKey(typed.session, key);
    if (!successor) continue;

    const shown = placeThrough(removal.place, successor.path).path;
    await checkReferrers(typed.types, integrityOf(typed), { key, node: successor.document, shown });
  }
}

async function refuseIfProtected(path: Path, shown: Path, typed: TypedContext): Promise<void> {
  const { types, session, options, governs } = typed;
  if (options.isTrusted || types.registeredTypes.length === 0) return;

  const parent = await session.get(path.ancestor(1));
  if (parent && governs(parent)) refuseProtectedChild(types.effective(parent), shown);
}

/** The node may have been a mandatory child of the parent that it left. Later effects may have moved that parent. */
async function checkFormerParent(
  effect: Effect,
  effects: readonly Effect[],
  typed: TypedContext,
): Promise<void> {
  const { types, session, checker, governs } = typed;
  if (types.registeredTypes.length === 0) return;

  const parentId = effect.before?.parentId;
  const path =
    parentId === undefined
      ? effects
          .slice(effects.indexOf(effect))
          .reduce<Path | undefined>(pathAfter, effect.write.path.ancestor(1))
      : await session.locate(parentId);
  const document = path && (await session.get(path));
  if (document && governs(document))
    await checker.mandatoryChildren({ path, document }, placeThrough(effect.place, path).path);
}

function pathAfter(path: Path | undefined, { write, to }: Effect): Path | undefined {
  return write.op === "move" && path ? followPath(path, write.path, to.sourcePath) : path;
}
