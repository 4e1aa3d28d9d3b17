import type { CheckedDocument } from "../../../connectors/sdk/checked-connector.js";
import type { WriteOperation } from "../../../connectors/sdk/write.js";
import { GraftwayError, quote } from "../../../model/error.js";
import { LOCAL, parseKey } from "../../../model/key.js";
import type { Create, Move, Remove } from "../../../model/operation.js";
import type { Path } from "../../../model/path.js";
import { binariesIn, carriesStream, propertiesOf } from "../../base/payload.js";
import { missingParent, notFound } from "../federation/lookup.js";
import type { MountTable, Place } from "../federation/mount-table.js";
import { etagMismatch, nameTaken, readOnly } from "./errors.js";
import { patchOf } from "./patch.js";
import { requireWrite, type Step } from "./plan.js";
import type { Cause, Effect, GateContext, Intent } from "./rule.js";
import type { Attach } from "./session.js";
import { checkMovedDescendants, checkShiftedSiblings, placeThrough } from "./taken-along.js";

/**
 * The write gate: turns a commit's steps into writes, one at a time, and has the rules judge them. It is the same for
 * every source and every route. It refuses by itself only what cannot be done at all: a write to a read-only source,
 * to a taken name, or to a mounted node.
 */
export class Applier {
  readonly effects: Effect[] = [];
  /** Which of the effects each of the client's operations reports. */
  readonly reported: number[] = [];

  readonly #created = new Map<Step, Effect>();

  constructor(private readonly context: GateContext) {}

  async run(steps: Iterable<Step> | AsyncIterable<Step>): Promise<void> {
    for await (const step of steps) {
      const { operation, below } = step;
      const effect = await (operation.op === "create"
        ? this.#create(step, operation)
        : this.#change(step, operation));
      if (!below) this.reported.push(this.effects.length - 1);

      // Checked at once, since the next step could address a node that has shifted into the caller's reach.
      const mayShift = operation.op === "create" ? effect.isGraft : operation.op !== "update";
      if (mayShift && !step.shiftsNothing) await checkShiftedSiblings(effect, this.context);
    }
    await this.finish();
  }

  /** Completes and judges the commit. `applied` are effects whose writes were made earlier. */
  async finish(applied: readonly Effect[] = []): Promise<void> {
    this.effects.push(...applied);
    await this.#complete(0);
    await this.check(this.effects);
  }

  async check(effects: readonly Effect[]): Promise<void> {
    for (const rule of this.context.rules) await rule.check?.(effects, this.context);
    for (const effect of effects) await checkMovedDescendants(effect, this.context);
  }

  /** Has the rules prepare one write, and applies it. */
  async apply(intent: Intent, destination = intent.place, attach?: Attach): Promise<Effect> {
    const { source, session, rules, options } = this.context;
    if (source.name !== LOCAL && !source.capabilities?.write) throw readOnly(source);
    if (intent.cause === "client" && !options.isTrusted) refuseForeignHandles(intent);

    let { write } = intent;
    for (const rule of attach ? [] : rules)
      write = (await rule.prepare?.({ ...intent, write }, this.context)) ?? write;

    const { path, document, final } = await session.apply(write, intent.before, attach);
    const to = placeThrough(destination, path);
    // V8 is slow to add fields after a spread, and this runs for every node.
    const effect = { to, after: write.op === "remove" ? undefined : document, final, ...intent, write };
    this.effects.push(effect);
    return effect;
  }

  /** Creates the nodes that the rules ask for, given the effects from `start` on. */
  async #complete(start: number): Promise<void> {
    const { rules, mounts, source } = this.context;
    const effects = this.effects.slice(start);
    for (const rule of rules) {
      for (const write of (await rule.complete?.(effects, this.context)) ?? []) {
        const place = placeAmong(effects, write.path) ?? mounts.placesOf(source.name, write.path)[0];
        if (place) await this.apply({ write, place, cause: "gateway" });
      }
    }
    if (this.effects.length > start + effects.length) await this.#complete(start + effects.length);
  }

  async #create(step: Step, operation: Create): Promise<Effect> {
    const parent = step.below && this.#created.get(step.below);
    const path = parent ? parent.to.path.child(operation.path.name) : operation.path;
    const { place, parent: above } = await this.#newPlace({ ...operation, path });

    const { type, mixins = [], properties = {}, sibling, id } = operation;
    const write = { op: "create", path: place.sourcePath, type, mixins, properties, sibling, id } as const;
    const { attach } = step;
    const intent = {
      write,
      place,
      parent: above,
      cause: this.#causeOf(step),
      isNested: parent !== undefined,
    };
    const effect = await this.apply({ ...intent, isGraft: attach !== undefined }, place, attach);
    this.#created.set(step, effect);
    return effect;
  }

  #causeOf(step: Step): Cause {
    return step.cause ?? this.context.options.cause ?? "client";
  }

  async #change(step: Step, operation: Exclude<Step["operation"], Create>): Promise<Effect> {
    const { session } = this.context;
    const place = await this.#existingPlace(operation.path);
    const path = place.sourcePath;

    const before = await session.get(path);
    if (!before) throw notFound(operation.path);
    if (
      operation.etag !== undefined &&
      operation.etag !== (await session.etagBefore({ path, document: before }))
    ) {
      throw etagMismatch(place.path);
    }

    const write = await this.#writeOf(operation, place, before);
    // The version makes the check atomic in the source. An upload has none, since its stream could not be sent again.
    const version = operation.etag === undefined && carriesStream(write) ? undefined : before.version;
    const destination = operation.op === "move" ? this.context.mounts.place(operation.to) : place;
    return this.apply(
      { write: { ...write, version }, place, before, cause: this.#causeOf(step) },
      destination,
    );
  }

  async #writeOf(
    operation: Exclude<Step["operation"], Create>,
    place: Place,
    before: CheckedDocument,
  ): Promise<Exclude<WriteOperation, { op: "create" }>> {
    const path = place.sourcePath;
    switch (operation.op) {
      case "update":
        return { op: "patch", path, ...patchOf(operation, before, place.path) };
      case "move":
        return {
          op: "move",
          path,
          to: await this.#destination(operation, place),
          sibling: operation.sibling,
        };
      case "remove":
        await this.#checkRemoval(operation, place);
        return { op: "remove", path };
      case "reorder":
        if (place.path.equals(place.mount.path))
          throw new GraftwayError("refused", `${place.path} is a mount, and cannot be reordered.`);
        requireWrite(this.context.call, place.path.ancestor(1), false);
        return { op: "reorder", path, before: operation.before };
    }
  }

  async #destination(move: Move, from: Place): Promise<Path> {
    this.#refuseIfMounted(from, "moved");
    requireWrite(this.context.call, move.to, true);

    const { mount, sourcePath } = this.context.mounts.place(move.to);
    if (mount.source !== this.context.source && !mount.path.equals(move.to)) {
      throw new GraftwayError(
        "refused",
        `${from.path} and ${move.to} lie in different sources. Copy it, and then remove it.`,
        {
          reason: "CROSS_SOURCE_MOVE",
        },
      );
    }
    if (mount.source === this.context.source && from.sourcePath.isAncestorOf(sourcePath)) {
      throw new GraftwayError("invalid", `${from.path} cannot be moved inside itself, to ${move.to}.`);
    }
    return (await this.#newPlace({ ...move, path: move.to })).place.sourcePath;
  }

  async #checkRemoval({ recursive }: Remove, place: Place): Promise<void> {
    this.#refuseIfMounted(place, "removed");
    if (recursive) return;

    for await (const { path } of this.context.session.children(place.sourcePath)) {
      const message = `${place.path} has children, such as ${quote(path.name)}. Remove it recursively if they may go too.`;
      throw new GraftwayError("refused", message, { reason: "NOT_EMPTY" });
    }
  }

  /** A node cannot be moved or removed if a projection shows it or a descendant, or is mounted below it, through any alias. */
  #refuseIfMounted({ path, sourcePath }: Place, action: string): void {
    const { name } = this.context.source;
    const isNeeded = (mounts: MountTable): boolean =>
      mounts.rootedWithin(name, sourcePath).length > 0 ||
      mounts.placesOf(name, sourcePath).some((place) => mounts.leadsToMount(place.path));

    if (!this.context.allMounts().some(isNeeded)) return;
    const why = path.isRoot
      ? "it is the root"
      : "it is a projection's root, or lies above one. Unmount that first";
    throw new GraftwayError("refused", `${path} cannot be ${action}: ${why}.`, { reason: "MOUNTED" });
  }

  async #existingPlace(target: Path): Promise<Place> {
    const { call, mounts, session, source } = this.context;
    if (target.identifier === undefined) return mounts.place(target);

    const { id, path } = parseKey(target.identifier);
    const sourcePath = id === undefined ? path : await session.locate(id);
    const places = sourcePath ? mounts.placesOf(source.name, sourcePath) : [];
    const visible = places.filter((place) => call.caller.sees(call.workspace, place.path) !== "nothing");

    const place = visible.find((it) => call.caller.may("write", call.workspace, it.path)) ?? visible[0];
    if (!place) throw notFound(target);
    requireWrite(call, place.path, false);
    return place;
  }

  /** A free place whose parent exists, or has just been made. */
  async #newPlace({
    path,
    parents,
    sibling,
  }: Pick<Create, "path" | "parents" | "sibling">): Promise<Pick<Intent, "place" | "parent">> {
    const { mounts, session } = this.context;
    const place = mounts.place(path);
    if (path.equals(place.mount.path)) throw nameTaken(path);
    if (!sibling && (await session.get(place.sourcePath))) throw nameTaken(path);

    const parent = path.ancestor(1);
    const existing = await session.get(place.sourcePath.ancestor(1));
    if (existing) return { place, parent: existing };
    if (!parents || parent.index > 1 || parent.equals(place.mount.path)) {
      throw parents ? notFound(parent) : missingParent(parent);
    }

    requireWrite(this.context.call, parent, true);
    const above = await this.#newPlace({ path: parent, parents });
    const write = { op: "create", path: above.place.sourcePath, mixins: [], properties: {} } as const;
    const { after } = await this.apply({ ...above, write, cause: "parent" });
    return { place, parent: after };
  }
}

/** A path of the source in the tree, through a mount that some of the effects used. */
function placeAmong(effects: readonly Effect[], sourcePath: Path): Place | undefined {
  const near = effects.find(({ to }) => to.mount.externalPath.isAtOrAbove(sourcePath));
  return near && placeThrough(near.to, sourcePath);
}

/** Knowing a hash must not give access to its content, so a client may write a handle only to the node that has it. */
function refuseForeignHandles({ write, before, place }: Intent): void {
  const handles = binariesIn(propertiesOf(write)).filter((binary) => !binary.hasBytes);
  if (handles.length === 0) return;

  const own = new Set(binariesIn(before?.properties ?? {}).flatMap(({ sha256 }) => sha256 ?? []));
  if (handles.every(({ sha256 }) => sha256 !== undefined && own.has(sha256))) return;
  throw new GraftwayError(
    "invalid",
    `A binary for ${place.path} is a handle without bytes. Upload the bytes, or copy the node.`,
  );
}
