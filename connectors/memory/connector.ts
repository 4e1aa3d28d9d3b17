import {
  Binary,
  type ByteRange,
  type Change,
  type Connector,
  type Document,
  GraftwayError,
  type Page,
  type PageRequest,
  type Path,
  type Scope,
  sliceBytes,
  touches,
  type WatchListener,
  type WriteOperation,
  type WriteResult,
} from "../sdk/index.js";
import { receiveUploads, sourceFull, withHandles } from "./binaries.js";
import { type Applied, apply } from "./operations.js";
import { parseRank, printRank, type Rank } from "../../model/rank.js";
import { type Entry, Tree } from "./tree.js";

interface Watcher {
  readonly scope: Scope;
  readonly listener: WatchListener;
}

export class MemoryConnector implements Connector {
  readonly #tree = new Tree();
  readonly #watchers = new Set<Watcher>();

  constructor(private readonly maxBytes: number) {}

  get(path: Path): Document | undefined {
    const entry = this.#tree.find(path);
    return entry && documentOf(entry);
  }

  list(path: Path, { limit, token }: PageRequest): Page | undefined {
    const children = this.#tree.find(path)?.children;
    if (!children) return undefined;

    const page = children.after(token === undefined ? undefined : rankOfToken(token), limit);
    const last = page.at(-1);
    return {
      children: page.map((child) => ({
        name: child.segment.name,
        index: child.segment.index,
        ...documentOf(child),
      })),
      next: last && children.after(last.rank, 1).length > 0 ? printRank(last.rank) : undefined,
    };
  }

  locate(id: string): Path | undefined {
    return this.#tree.findById(id)?.path;
  }

  read(path: Path, property: string, range: ByteRange): Uint8Array | undefined {
    const value = this.#tree.find(path)?.content.properties[property];
    return value instanceof Binary && value.data ? sliceBytes(value.data, range) : undefined;
  }

  isAtomic(): boolean {
    return true;
  }

  async write(operations: readonly WriteOperation[], signal: AbortSignal): Promise<WriteResult[]> {
    // All waiting comes first, so that no reader or other writer ever meets half a batch.
    const received: WriteOperation[] = [];
    for (const operation of operations) received.push(await this.#receive(operation, signal));
    signal.throwIfAborted();

    return this.#applyAll(received);
  }

  watch(scope: Scope, listener: WatchListener, signal: AbortSignal): void {
    signal.throwIfAborted();

    const watcher = { scope, listener };
    this.#watchers.add(watcher);
    signal.addEventListener("abort", () => this.#watchers.delete(watcher), { once: true });
  }

  async #receive(operation: WriteOperation, signal: AbortSignal): Promise<WriteOperation> {
    if (operation.op === "create") {
      return { ...operation, properties: await receiveUploads(operation.properties, this.maxBytes, signal) };
    }
    if (operation.op === "patch") {
      return { ...operation, set: await receiveUploads(operation.set, this.maxBytes, signal) };
    }
    return operation;
  }

  #applyAll(operations: readonly WriteOperation[]): WriteResult[] {
    const steps: Applied[] = [];
    const results: WriteResult[] = [];
    try {
      for (const operation of operations) {
        const step = apply(this.#tree, operation);
        steps.push(step);
        results.push({ path: step.change.path, document: step.entry && documentOf(step.entry) });
      }
      if (this.#tree.bytes > this.maxBytes) throw sourceFull(this.maxBytes);
    } catch (error) {
      for (const step of steps.reverse()) step.undo();
      throw error;
    }

    for (const step of steps) this.#announce(step.change);
    return results;
  }

  #announce(change: Change): void {
    for (const { scope, listener } of this.#watchers) {
      if (touches(scope, change)) listener.change(change);
    }
  }
}

function documentOf({ id, parent, version, content }: Entry): Document {
  const { type, mixins, properties } = content;
  return { id, parentId: parent?.id, version, type, mixins, properties: withHandles(properties) };
}

function rankOfToken(token: string): Rank {
  const rank = parseRank(token);
  if (!rank)
    throw new GraftwayError("invalid", "That page token is not from this source. List from the start.");
  return rank;
}
