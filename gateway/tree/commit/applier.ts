import type { CheckedDocument } from "../../../connectors/sdk/checked-connector.js";
import type { Awaitable } from "../../../connectors/sdk/connector.js";
import type { WriteOperation } from "../../../connectors/sdk/write.js";
import { isPauseDue, pause } from "../../../model/async/pacing.js";
import { GraftwayError } from "../../../model/error.js";
import { LOCAL } from "../../../model/key.js";
import type { Create } from "../../../model/operation.js";
import type { Path } from "../../../model/path.js";
import { runsOf, zip } from "../../base/grouping.js";
import { binariesIn, carriesStream, holdsBinaries, propertiesOf } from "../../base/payload.js";
import { andThen } from "../../base/waiting.js";
import { missingParent, notFound } from "../federation/lookup.js";
import type { Place } from "../federation/mount-table.js";
import { etagMismatch, readOnly } from "./errors.js";
import { type Fold, Folds } from "./folded-updates.js";
import { Patch } from "./patch.js";
import { checkRemoval, destinationOf, existingPlace, freePlaces } from "./places.js";
import { requireWrite, type Step, type Steps } from "./plan.js";
import type { Cause, CommitRule, Effect, GateContext, Intent } from "./rule.js";
import { type Applied, applyAll, type Attach } from "./session.js";
import { checkMovedDescendants, checkShiftedSiblings, hasMoved, placeThrough } from "./taken-along.js";

/**
 * The write gate: turns a commit's steps into writes, in order, and has the rules judge them. It is the same for
 * every source and every route. It refuses by itself only what cannot be done at all: a write to a read-only source,
 * to a taken name, or to a mounted node.
 */
export class Applier {
  readonly effects: Effect[] = [];
  /** Which of the effects each of the client's operations reports. */
  readonly reported: number[] = [];

  readonly #created = new Map<Step, Effect>();

  readonly #folds: Folds;

  constructor(private readonly context: GateContext) {
    this.#folds = new Folds(context, (intent) => this.#prepare(intent, context.rules));
  }

  async run(steps: Steps): Promise<void> {
    if (Symbol.asyncIterator in steps) for await (const some of steps) await this.#applyAll([some].flat());
    else await this.#applyAll(steps);

    await this.#applyFolds(this.#folds.close());
    await this.finish();
  }

  /** Completes and judges the commit. `applied` are effects whose writes were made earlier. */
  async finish(applied: readonly Effect[] = []): Promise<void> {
    this.effects.push(...applied);
    await this.#complete(0);
    await this.check(this.effects);
  }

  async check(effects: readonly Effect[]): Promise<void> {
    for (const rule of this.context.rules) {
      if (isPauseDue()) await pause();
      if (rule.check) await rule.check(effects, this.context);
    }
    for (const effect of effects) if (hasMoved(effect)) await checkMovedDescendants(effect, this.context);
  }

  /** Has the rules prepare one write, and applies it. */
  async apply(intent: Intent, destination = intent.place, attach?: Attach): Promise<Effect> {
    const prepared = await this.#prepare(intent, attach ? [] : this.context.rules);
    return this.#note(
      prepared,
      destination,
      await this.context.session.apply(prepared.write, intent.before, attach),
    );
  }

  /** Like `apply`, for creates whose parents exist already. Siblings cost less when they come together. */
  async createAll(intents: readonly Intent[]): Promise<Effect[]> {
    const prepared: Intent[] = [];
    for (const intent of intents) {
      const preparing = this.#prepare(intent, this.context.rules);
      prepared.push(preparing instanceof Promise ? await preparing : preparing);
    }
    if (isPauseDue()) await pause();

    const results = await applyAll(
      this.context.session,
      prepared.map(({ write }) => write),
    );
    return zip(prepared, results).map(([intent, applied]) => this.#note(intent, intent.place, applied));
  }

  #prepare(intent: Intent, rules: readonly CommitRule[]): Awaitable<Intent> {
    const { source, options } = this.context;
    if (source.name !== LOCAL && !source.capabilities?.write) throw readOnly(source);
    if (intent.cause === "client" && !options.isTrusted) refuseForeignHandles(intent);

    let prepared: Awaitable<Intent> = intent;
    for (const rule of rules) {
      if (!rule.prepare) continue;
      prepared =
        prepared instanceof Promise
          ? prepared.then((it: Intent) => this.#prepareBy(rule, it))
          : this.#prepareBy(rule, prepared);
    }
    return prepared;
  }

  #prepareBy(rule: CommitRule, intent: Intent): Awaitable<Intent> {
    const write = rule.prepare?.(intent, this.context) ?? intent.write;
    return write === intent.write ? intent : andThen(write, (changed) => ({ ...intent, write: changed }));
  }

  #note(intent: Intent, destination: Place, { path, document, final }: Applied): Effect {
    const { write, place, before, cause, parent, isNested, isGraft } = intent;
    const [to, after] = [placeThrough(destination, path), write.op === "remove" ? undefined : document];
    // A spread would be shorter, but this runs for every node, and V8 is slow at spreads.
    const effect = { write, place, before, cause, parent, isNested, isGraft, to, after, final };
    this.effects.push(effect);
    return effect;
  }

  async #applyAll(steps: readonly Step[]): Promise<void> {
    for (const run of runsOf(steps, areSiblingCreates)) {
      await this.#applyRun(run);
      if (isPauseDue()) await pause();
    }
  }

  /** A run is some creates with one parent, or one other step. */
  async #applyRun(run: readonly Step[]): Promise<void> {
    const creates = run.filter(isCreate);
    const effects = creates.length > 0 ? await this.#create(creates) : [];
    for (const step of run) {
      if (step.operation.op === "create") continue;
      const effect = await this.#change(step, step.operation);
      if (!effect) return;
      effects.push(effect);
    }

    let index = this.effects.length - effects.length;
    for (const [{ operation, below, shiftsNothing }, effect] of zip(run, effects)) {
      if (!below) this.reported.push(index);
      index++;

      // Checked at once, since the next step could address a node that has shifted into the caller's reach.
      const mayShift = operation.op === "create" ? effect.isGraft : operation.op !== "update";
      if (mayShift && !shiftsNothing) await checkShiftedSiblings(effect, this.context);
    }
  }

  async #applyFolds(folds: readonly Fold[]): Promise<void> {
    for (const fold of folds) {
      const intent = await fold.intent();
      this.#note(intent, intent.place, await this.context.session.apply(intent.write, intent.before));
      for (const outcome of fold.outcomes) this.reported[outcome] = this.effects.length - 1;
    }
  }

  /** Creates the nodes that the rules ask for, given the effects from `start` on. */
  async #complete(start: number): Promise<void> {
    const { rules, mounts, source } = this.context;
    const effects = this.effects.slice(start);
    for (const rule of rules) {
      for (const write of rule.complete ? await rule.complete(effects, this.context) : []) {
        const place = placeAmong(effects, write.path) ?? mounts.placesOf(source.name, write.path)[0];
        if (place) await this.apply({ write, place, cause: "gateway" });
      }
    }
    if (this.effects.length > start + effects.length) await this.#complete(start + effects.length);
  }

  async #create([first, ...rest]: readonly CreateStep[]): Promise<Effect[]> {
    if (!first) return [];
    await this.#applyFolds(this.#folds.close(first.operation));

    const steps = [first, ...rest];
    const copied = first.below && this.#created.get(first.below);
    const pathOf = ({ operation: { path } }: CreateStep): Path => copied?.to.path.child(path.name) ?? path;
    const places = await freePlaces(
      steps.map((step) => ({ path: pathOf(step), sibling: step.operation.sibling })),
      this.context,
    );
    const parent = await this.#parentOf(pathOf(first), first.operation.parents);

    const intents = zip(steps, places).map(([step, place]): Intent => {
      const { type, mixins = [], properties = {}, sibling, id } = step.operation;
      const write = { op: "create", path: place.sourcePath, type, mixins, properties, sibling, id } as const;
      const [isNested, isGraft] = [copied !== undefined, step.attach !== undefined];
      return { write, place, parent, cause: this.#causeOf(step), isNested, isGraft };
    });
    const effects = first.attach
      ? await Promise.all(intents.map((intent) => this.apply(intent, intent.place, first.attach)))
      : await this.createAll(intents);

    for (const [step, effect] of zip(steps, effects)) this.#created.set(step, effect);
    return effects;
  }

  #causeOf(step: Step): Cause {
    return step.cause ?? this.context.options.cause ?? "client";
  }

  /** An update that joins a fold has no effect yet. */
  async #change(step: Step, operation: Exclude<Step["operation"], Create>): Promise<Effect | undefined> {
    const { op, path: target } = operation;
    const cause = this.#causeOf(step);
    const addressed = op === "update" ? this.#folds.addressedBy(target, cause) : undefined;
    const place = addressed?.start.place ?? (await existingPlace(target, this.context));
    const path = place.sourcePath;

    const open = op === "update" ? this.#folds.at(target, place, cause) : undefined;
    if (!open) await this.#applyFolds(this.#folds.close({ op, path }));
    const before = open?.start.before ?? (await this.context.session.get(path));
    if (!before) throw notFound(target);
    if (operation.etag !== undefined && operation.etag !== (await this.#etagBefore(path, before, open)))
      throw etagMismatch(place.path);

    const fold = op === "update" && (open ?? this.#folds.openIfWorthwhile({ place, before, cause }));
    if (fold) {
      fold.outcomes.push(this.reported.push(-1) - 1);
      await fold.add(operation);
      return undefined;
    }

    if (isPauseDue()) await pause();
    const write = await this.#writeOf(operation, place, before);
    // The version makes the check atomic in the source. An upload has none, since its stream could not be sent again.
    const version = operation.etag === undefined && carriesStream(write) ? undefined : before.version;
    const destination = operation.op === "move" ? this.context.mounts.place(operation.to) : place;
    return this.apply({ write: { ...write, version }, place, before, cause }, destination);
  }

  /** Where a source has no versions, an etag is a hash of the whole node, so a fold asks once. */
  async #etagBefore(path: Path, document: CheckedDocument, fold: Fold | undefined): Promise<string> {
    const etag = fold?.etagBefore ?? (await this.context.session.etagBefore({ path, document }));
    if (fold) fold.etagBefore = etag;
    return etag;
  }

  async #writeOf(
    operation: Exclude<Step["operation"], Create>,
    place: Place,
    before: CheckedDocument,
  ): Promise<Exclude<WriteOperation, { op: "create" }>> {
    const path = place.sourcePath;
    switch (operation.op) {
      case "update":
        return { op: "patch", path, ...new Patch(before, place.path).add(operation).result() };
      case "move": {
        const to = await destinationOf(operation, place, this.context);
        await this.#parentOf(operation.to, operation.parents);
        return { op: "move", path, to, sibling: operation.sibling };
      }
      case "remove":
        await checkRemoval(operation, place, this.context);
        return { op: "remove", path };
      case "reorder":
        if (place.path.equals(place.mount.path))
          throw new GraftwayError("refused", `${place.path} is a mount, and cannot be reordered.`);
        requireWrite(this.context.call, place.path.ancestor(1), false);
        return { op: "reorder", path, before: operation.before };
    }
  }

  /** The parent of a new node, which is made first if `mayCreate`. */
  async #parentOf(path: Path, mayCreate = false): Promise<CheckedDocument | undefined> {
    const { mounts, session, call } = this.context;
    const place = mounts.place(path.ancestor(1));
    const existing = await session.get(place.sourcePath);
    if (existing) return existing;
    if (!mayCreate) throw missingParent(place.path);
    if (place.path.index > 1 || place.path.equals(place.mount.path)) throw notFound(place.path);

    requireWrite(call, place.path, true);
    const parent = await this.#parentOf(place.path, true);
    const write = { op: "create", path: place.sourcePath, mixins: [], properties: {} } as const;
    return (await this.apply({ write, place, parent, cause: "parent" })).after;
  }
}

interface CreateStep extends Step {
  readonly operation: Create;
}

function isCreate(step: Step): step is CreateStep {
  return step.operation.op === "create";
}

function areSiblingCreates(a: Step, b: Step): boolean {
  const arePlain = isCreate(a) && isCreate(b) && !a.attach && !b.attach;
  return arePlain && a.below === b.below && a.operation.path.isSiblingOf(b.operation.path);
}

/** A path of the source in the tree, through a mount that some of the effects used. */
function placeAmong(effects: readonly Effect[], sourcePath: Path): Place | undefined {
  const near = effects.find(({ to }) => to.mount.externalPath.isAtOrAbove(sourcePath));
  return near && placeThrough(near.to, sourcePath);
}

/** Knowing a hash must not give access to its content, so a client may write a handle only to the node that has it. */
function refuseForeignHandles({ write, before, place }: Intent): void {
  if (!holdsBinaries(propertiesOf(write))) return;

  const handles = binariesIn(propertiesOf(write)).filter((binary) => !binary.hasBytes);
  if (handles.length === 0) return;

  const own = new Set(binariesIn(before?.properties ?? {}).flatMap(({ sha256 }) => sha256 ?? []));
  if (handles.every(({ sha256 }) => sha256 !== undefined && own.has(sha256))) return;
  throw new GraftwayError(
    "invalid",
    `A binary for ${place.path} is a handle without bytes. Upload the bytes, or copy the node.`,
  );
}
