import type { CheckedDocument } from "../../../connectors/sdk/checked-connector.js";
import type { Awaitable } from "../../../connectors/sdk/connector.js";
import type { PatchWrite } from "../../../connectors/sdk/write.js";
import { isPauseDue, pause } from "../../../model/async/pacing.js";
import type { Operation, Update } from "../../../model/operation.js";
import type { Path } from "../../../model/path.js";
import { sizeOfValue } from "../../../model/value-size.js";
import type { Place } from "../federation/mount-table.js";
import { mergePatches, Patch, patched } from "./patch.js";
import type { Cause, Conversion, GateContext, Intent } from "./rule.js";

/** A smaller node is cheap enough to write for each of its updates. */
const MIN_FOLDED_BYTES = 4096;
/** A fold shows in etags, in events and in the order of writes. So a commit first writes this much of large nodes again. */
const MAX_REWRITTEN_BYTES = 2 ** 20;

type Prepare = (intent: Intent) => Awaitable<Intent>;

type Start = Required<Pick<Intent, "place" | "before" | "cause">>;

/** The folds of one commit that have not been applied yet. A node's first update is always applied by itself. */
export class Folds {
  readonly #updated = new Set<string>();
  #rewrittenBytes = 0;
  /** By the node's path in the source. */
  readonly #open = new Map<string, Fold>();
  /** By the path or key that an operation gave. Looking up a key may cost a read of the whole node. */
  readonly #byTarget = new Map<string, Fold>();

  constructor(
    private readonly context: GateContext,
    private readonly prepare: Prepare,
  ) {}

  /** The open fold that an earlier update with this path or key has joined. */
  addressedBy(target: Path, cause: Cause): Fold | undefined {
    const fold = this.#byTarget.size > 0 ? this.#byTarget.get(target.toString()) : undefined;
    return fold?.start.cause === cause && this.#open.get(fold.key) === fold ? fold : undefined;
  }

  /** The open fold that an update may join. A reply names the node by the alias that the client used. */
  at(target: Path, place: Place, cause: Cause): Fold | undefined {
    const fold = this.#open.get(place.sourcePath.toString());
    if (fold?.start.place.mount !== place.mount || fold.start.cause !== cause) return undefined;

    this.#byTarget.set(target.toString(), fold);
    return fold;
  }

  /** Opens a fold if the node is large, the commit has updated it before, and such repeats have become costly. */
  openIfWorthwhile(start: Start): Fold | undefined {
    const key = start.place.sourcePath.toString();
    const isFirst = !this.#updated.has(key);
    this.#updated.add(key);
    const size = isFirst ? 0 : sizeOfValue(start.before.properties);
    if (size < MIN_FOLDED_BYTES) return undefined;

    this.#rewrittenBytes += size;
    if (this.#rewrittenBytes <= MAX_REWRITTEN_BYTES) return undefined;

    const fold = new Fold(key, start, this.context, this.prepare);
    this.#open.set(key, fold);
    return fold;
  }

  /** Closes and gives the folds that must be applied before an operation at a path of the source, or all. */
  close(next?: { readonly op: Operation["op"]; readonly path: Path }): Fold[] {
    if (this.#open.size === 0) return [];

    const due =
      next?.op === "update"
        ? [this.#open.get(next.path.toString())].filter((fold) => fold !== undefined)
        : [...this.#open.values()].filter((fold) => !next || fold.mustPrecede(next.op, next.path));
    for (const { key } of due) this.#open.delete(key);
    return due;
  }
}

/**
 * Updates of one large node that become one write, so that a commit costs its operations plus the node, and not their
 * product. Each update sees the values of those before it as the rules would store them. A change of type or mixins
 * concerns every property, so the rules prepare such an update by itself.
 */
export class Fold {
  /** Where these updates stand among the outcomes of the commit. */
  readonly outcomes: number[] = [];

  etagBefore: string | undefined;

  /** What the rules have prepared so far, and the node after it. */
  #prepared: PatchWrite;
  #current: CheckedDocument;
  /** What they have not seen yet. */
  #patch: Patch | undefined;

  constructor(
    readonly key: string,
    readonly start: Start,
    private readonly context: GateContext,
    private readonly prepare: Prepare,
  ) {
    const { place, before } = start;
    this.#prepared = { op: "patch", path: place.sourcePath, version: before.version, set: {}, unset: [] };
    this.#current = before;
  }

  /** Whether a write at this path of the source may change the node's path, or depend on its new type. */
  mustPrecede(op: Operation["op"], path: Path): boolean {
    const { type, mixins, path: own } = this.#prepared;
    if (type !== undefined || mixins !== undefined) return true;
    if (op === "create") return false;
    return path.ancestor(1).isAncestorOf(own) && own.segments[path.depth - 1]?.name === path.name;
  }

  async add(update: Update): Promise<void> {
    const { type, addMixins = [], removeMixins = [] } = update;
    const isRetyping = type !== undefined || addMixins.length + removeMixins.length > 0;
    if (isRetyping) await this.#prepareWaiting();

    this.#patch ??= new Patch(
      this.#current,
      this.start.place.path,
      isRetyping ? [] : await this.#conversions(),
    );
    this.#patch.add(update);
    if (isRetyping) await this.#prepareWaiting();
  }

  /** The one write, which the rules have prepared. */
  async intent(): Promise<Intent> {
    await this.#prepareWaiting();
    return { ...this.start, write: this.#prepared };
  }

  async #prepareWaiting(): Promise<void> {
    if (!this.#patch) return;

    const waiting = { op: "patch", path: this.#prepared.path, ...this.#patch.result() } as const;
    const { write } = await this.prepare({ ...this.start, before: this.#current, write: waiting });
    if (write.op !== "patch") throw new Error(`A rule turned a patch into a ${write.op}.`);

    this.#prepared = mergePatches(this.#prepared, write);
    this.#current = patched(this.#current, write);
    this.#patch = undefined;
    if (isPauseDue()) await pause();
  }

  async #conversions(): Promise<Conversion[]> {
    const { context } = this;
    const conversions = context.rules.map(async (rule) => rule.conversion?.(this.#current, context));
    return (await Promise.all(conversions)).filter((conversion) => conversion !== undefined);
  }
}
