import type { CheckedDocument } from "../../../connectors/sdk/checked-connector.js";
import type { CreateWrite } from "../../../connectors/sdk/write.js";
import { isPauseDue, pause } from "../../../model/async/pacing.js";
import { sizeOfValue } from "../../../model/value-size.js";
import { chunksOf, groupBy, MAX_RUN, zip } from "../../base/grouping.js";
import type { Place } from "../federation/mount-table.js";
import { Applier } from "./applier.js";
import type { Cause, Effect, GateContext, Intent } from "./rule.js";
import { placeThrough } from "./taken-along.js";

// Other writers wait for each of a draft's transactions, so each is kept short.
const BATCH_NODES = 500;
const BATCH_BYTES = 2 ** 20;

/** A node for a draft. Its parent is the nearest node before it that is one level up. Its binaries must be staged. */
export interface DraftNode extends Pick<CreateWrite, "type" | "mixins" | "properties" | "id"> {
  readonly depth: number;
  readonly name: string;
  /** Default: the commit's. */
  readonly cause?: Cause;
}

/** Nodes in order, singly or in arrays of any length. Arrays cost less. */
export type DraftNodes<Node> = AsyncIterable<Node | Node[]> | Iterable<Node | Node[]>;

/** The node that others go below. It has no document if it is yet to be made. */
export interface DraftParent {
  readonly place: Place;
  readonly document?: CheckedDocument;
}

/** A node of a batch while the batch is stored. */
interface Entry<Node> {
  readonly node: Node;
  readonly above: Entry<Node> | undefined;
  effect?: Effect;
}

/** Regroups nodes into as many as one transaction takes. */
export async function* draftBatches<Node extends DraftNode>(nodes: DraftNodes<Node>): AsyncGenerator<Node[]> {
  let batch: Node[] = [];
  let bytes = 0;
  for await (const some of nodes) {
    for (const node of Array.isArray(some) ? some : [some]) {
      bytes += sizeOfValue(node.properties);
      if (batch.push(node) < BATCH_NODES && bytes < BATCH_BYTES) continue;

      yield batch;
      [batch, bytes] = [[], 0];
    }
  }
  if (batch.length > 0) yield batch;
}

/** Stores the batches of one run of nodes in a draft, once the rules have prepared each node. */
export class DraftFiller<Node extends DraftNode> {
  /** The last node so far, and its ancestors, by depth. */
  readonly #line: Entry<Node>[] = [];

  constructor(
    private readonly parent: DraftParent,
    private readonly transact: (work: (context: GateContext) => Promise<void>) => Promise<void>,
    private readonly explain: (error: unknown, node: Node) => unknown,
  ) {}

  /**
   * Stores nodes, and gives each batch with its effects. While a batch is being flushed, it runs `meanwhile` and
   * reads the next.
   */
  async *storeAll(nodes: DraftNodes<Node>, meanwhile: () => Promise<void>): AsyncGenerator<[Node, Effect][]> {
    let storing: Promise<[Node, Effect][]> | undefined;
    try {
      for await (const batch of draftBatches(nodes)) {
        if (storing) yield await storing;

        await new Promise((applied, failed) => {
          storing = this.#store(batch, () => applied(undefined));
          storing.catch(failed);
        });
        await meanwhile();
      }
    } finally {
      // A fault in the batch before comes ahead of one in reading the next.
      await storing;
    }
    if (storing) yield await storing;
  }

  async #store(batch: readonly Node[], onApplied: () => void): Promise<[Node, Effect][]> {
    const entries = batch.map(
      (node) =>
        (this.#line[node.depth] = { node, above: node.depth > 0 ? this.#line[node.depth - 1] : undefined }),
    );

    try {
      await this.transact((context) => this.#storeByLevel(entries, context).then(onApplied));
    } catch (error) {
      await this.transact((context) => this.#findFault(entries, error, context));
    }
    return entries.map((entry) => [entry.node, effectOf(entry)]);
  }

  /** A level at a time, so that siblings come together even if each has children. */
  async #storeByLevel(entries: readonly Entry<Node>[], context: GateContext): Promise<void> {
    const levels = [...groupBy(entries, ({ node }) => node.depth)].sort(([a], [b]) => a - b);
    for (const [, level] of levels) {
      for (const run of chunksOf(level, MAX_RUN)) {
        if (isPauseDue()) await pause();
        await this.#create(run, context);
      }
    }
  }

  /** Stores a failed batch again node by node, to name the first node at fault. It always throws, and so stores nothing. */
  async #findFault(entries: readonly Entry<Node>[], failure: unknown, context: GateContext): Promise<never> {
    for (const entry of entries) {
      if (isPauseDue()) await pause();
      context.call.signal.throwIfAborted();
      await this.#create([entry], context).catch((error: unknown) => {
        throw this.explain(error, entry.node);
      });
    }
    throw failure;
  }

  async #create(entries: readonly Entry<Node>[], context: GateContext): Promise<void> {
    context.call.signal.throwIfAborted();
    const intents = entries.map((entry) => this.#intentOf(entry, context.options.cause ?? "client"));
    for (const [entry, effect] of zip(entries, await new Applier(context).createAll(intents)))
      entry.effect = effect;
  }

  #intentOf({ node, above }: Entry<Node>, usualCause: Cause): Intent {
    const { name, type, mixins, properties, id, cause = usualCause } = node;
    const parent = above && effectOf(above);
    const parentPlace = parent?.to ?? this.parent.place;
    const path = parentPlace.sourcePath.child(name);
    return {
      write: { op: "create", path, type, mixins, properties, id, sibling: true },
      place: placeThrough(parentPlace, path),
      parent: parent ? parent.after : this.parent.document,
      cause,
      isNested: parent !== undefined,
    };
  }
}

function effectOf({ node, effect }: Entry<DraftNode>): Effect {
  if (!effect) throw new Error(`The drafted node ${node.name} has not been stored.`);
  return effect;
}
