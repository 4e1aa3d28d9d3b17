import { setImmediate } from "node:timers/promises";
import type { CreateWrite } from "../../../../connectors/sdk/write.js";
import { GraftwayError, hasKind, quote } from "../../../../model/error.js";
import { Path } from "../../../../model/path.js";
import { leavesOf, propertyOf } from "../../../../model/value.js";
import { sizeOfValue } from "../../../../model/value-size.js";
import { checkPathDepth, checkValueDepth } from "../../../server/access/shape-limits.js";
import { requirePermission } from "../../../base/call.js";
import type { DraftJudge } from "../../../app/draft-judge.js";
import type { Draft } from "../../../storage/repository/draft.js";
import type { Typed } from "../../types/effective-type.js";
import { NEVER_ABORTED } from "../../../base/waiting.js";
import { type IncomingNode, UUID } from "../formats/format.js";
import { isReference } from "../formats/scalars.js";
import { type Clashes, MAX_SUBTREES } from "./clashes.js";
import type { RunningImport, ImportParts } from "./running-import.js";

// Storing takes the serving thread and the store's one writer, so each transaction is kept short.
export const BATCH_NODES = 200;
export const BATCH_BYTES = 2 ** 20;

/** A subtree that is bound for the import's parent. In the draft it is named by its number. */
export interface Top {
  readonly from: Path;
  readonly name: string;
  readonly sibling: boolean;
}

interface Pending {
  readonly node: IncomingNode;
  /** Its path is the node's in the draft for a top, and otherwise only gives the name. */
  readonly write: CreateWrite;
}

/** Stores a file's nodes in a draft as they arrive. It holds one batch, and the ancestors of the last node. */
export class DraftFiller {
  readonly tops: Top[] = [];
  hasReferences = false;

  readonly #topNames = new Set<string>();
  /** The ancestors as they will be in the tree, for their types and for messages. */
  readonly #ancestors: (Typed & { path: Path })[] = [];
  #draftAncestors: Path[] = [];

  constructor(
    private readonly parts: ImportParts,
    private readonly job: RunningImport,
    private readonly target: { draft: Draft; judge: DraftJudge; clashes: Clashes },
  ) {}

  async fill(): Promise<void> {
    let batch: IncomingNode[] = [];
    let bytes = 0;
    for await (const node of this.job.arrivals) {
      batch.push(node);
      bytes += sizeOfValue(node.properties);
      if (batch.length < BATCH_NODES && bytes < BATCH_BYTES) continue;

      await this.#store(await this.#prepareAll(batch));
      await setImmediate();
      [batch, bytes] = [[], 0];
    }
    await this.#store(await this.#prepareAll(batch));
  }

  async #prepareAll(nodes: readonly IncomingNode[]): Promise<Pending[]> {
    const { store, repository } = this.parts;
    const { tree, reading } = this.job;
    const existing = await store.read((snapshot) => {
      const own = repository.reading(snapshot, tree.call.workspace);
      return Promise.all(
        nodes.map(async ({ id }) => (id === undefined ? undefined : await own.locate(id, NEVER_ABORTED))),
      );
    });

    const batch: Pending[] = [];
    for (const [i, node] of nodes.entries()) {
      try {
        const write = this.#prepare(node, existing[i]);
        batch.push({ node, write: node.depth === 0 ? { ...write, path: await this.#addTop(node) } : write });
      } catch (error) {
        throw reading.placed(error, node.line);
      }
    }
    return batch;
  }

  /** `existing` is where the workspace has a node with this one's id. */
  #prepare(node: IncomingNode, existing: Path | undefined): CreateWrite {
    const { judge, clashes } = this.target;
    const { type, mixins, depth } = node;
    let { id, properties } = node;
    if (id !== undefined && existing) {
      const isUuid = propertyOf(properties, UUID) === id;
      id = clashes.settle({ id, path: existing });
      if (isUuid) properties = { ...properties, [UUID]: id };
    }

    const { document, place } = this.job.parent;
    const parent = this.#ancestors[depth - 1] ?? { ...document, path: place.path };
    const path = parent.path.child(node.name);
    checkPathDepth(path, this.parts.access.limits);
    checkValueDepth(path, properties, this.parts.access.limits);
    const write = judge.prepare({ op: "create", path, type, mixins, id, properties, sibling: true }, parent);

    this.#ancestors[depth] = { path, type: write.type, mixins };
    this.hasReferences ||= [...leavesOf(write.properties)].some(isReference);
    return write;
  }

  /** A taken name is refused now where that is certain, rather than after the whole file. */
  async #addTop({ name }: IncomingNode): Promise<Path> {
    const { tree, parent, options } = this.job;
    if (this.tops.length >= MAX_SUBTREES) {
      const message = `an exported root may have ${MAX_SUBTREES} children. Give it a name, so that it is one node.`;
      throw new GraftwayError("exhausted", message);
    }

    const path = parent.node.path.child(name);
    requirePermission(tree.call, "write", path);
    const mayGo = options.uuidClash === "remove" || options.uuidClash === "replace";
    if (!options.sibling && !mayGo && (await tree.find(path))) {
      const advice = "Import it under another name, as a same-name sibling, or in place of that node.";
      throw new GraftwayError("already-exists", `${quote(path.toString())} already exists. ${advice}`);
    }

    const from = Path.of(String(this.tops.length));
    this.tops.push({ from, name, sibling: options.sibling === true || this.#topNames.has(name) });
    this.#topNames.add(name);
    return from;
  }

  /** The store finds each node's index among its namesakes, so no parent's children are counted here. */
  async #store(batch: readonly Pending[]): Promise<void> {
    const { tree, reading } = this.job;
    this.#draftAncestors = await this.parts.store.transact(async (transaction) => {
      const draft = this.target.draft.within(transaction);
      const ancestors = [...this.#draftAncestors];

      for (const { node, write } of batch) {
        const path = ancestors[node.depth - 1]?.child(node.name) ?? write.path;
        const [stored] = await draft.write([{ ...write, path }], tree.call.signal).catch((error: unknown) => {
          if (!hasKind(error, "already-exists")) throw error;
          throw reading.fault(node.line, `the UUID ${quote(node.id ?? "")} is in the file twice. Keep one.`);
        });
        ancestors[node.depth] = stored?.path ?? path;
      }
      return ancestors;
    });
  }
}
