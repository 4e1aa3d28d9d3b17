import type { CheckedDocument } from "../../../connectors/sdk/checked-connector.js";
import type { Awaitable } from "../../../connectors/sdk/connector.js";
import type { ReorderWrite, WriteOperation } from "../../../connectors/sdk/write.js";
import { isPauseDue, pause } from "../../../model/async/pacing.js";
import { GraftwayError, toError } from "../../../model/error.js";
import { parseKey } from "../../../model/key.js";
import { DATA, FILE, UNSTRUCTURED } from "../../../model/node.js";
import { Path } from "../../../model/path.js";
import { PathMap } from "../../../model/path-map.js";
import { listAll, type SourceNode } from "../../base/paging.js";
import { allOf, andThen } from "../../base/waiting.js";
import { SOURCE_TIMEOUT } from "../../sources/connections/deadline.js";
import { etagOf } from "../../sources/connections/document.js";
import { getDocuments } from "../../sources/connections/get-documents.js";
import type { Source } from "../../sources/connections/source.js";
import type { MountTable } from "../federation/mount-table.js";
import { DryRunNode } from "./dry-run-node.js";
import { mergePatches, patched } from "./patch.js";
import type { Step } from "./plan.js";
import type { Applied, Session } from "./session.js";

/** A source has no transaction to undo, so a commit is tried out in memory, judged, and only then sent. */
export class DryRun implements Session {
  /** What to send to the source. */
  readonly writes: WriteOperation[] = [];
  /** For each call of `apply`, which of `writes` does its work. */
  readonly writeIndexes: number[] = [];

  /** Absent for a source without links, which spares the rules a question for each node. */
  readonly realPath: ((path: Path) => Promise<Path>) | undefined;

  readonly #root: DryRunNode;
  /** By path. It holds undefined for a node that is absent. */
  readonly #prefetched = new Map<string, CheckedDocument | undefined>();
  readonly #realPaths = new PathMap<Path>();

  constructor(
    readonly source: Source,
    private readonly signal: AbortSignal,
  ) {
    this.#root = new DryRunNode(this.#fetch, Path.root);
    this.realPath = source.capabilities?.realPath && ((path) => this.#realPath(path));
  }

  /** Reads, in one round trip, the nodes that the gate will ask for. */
  async prefetch(steps: readonly Step[], mounts: MountTable): Promise<void> {
    const wanted = new Map<string, Path>();
    for (const { operation, below } of steps) {
      if (isPauseDue()) await pause();
      for (const path of below ? [] : pathsToRead(operation, this.source, mounts))
        wanted.set(path.toString(), path);
    }
    if (wanted.size < 2) return;

    try {
      const documents = await getDocuments(this.source, [...wanted.values()], this.signal);
      for (const [i, key] of [...wanted.keys()].entries()) this.#prefetched.set(key, documents[i]);
    } catch (error) {
      // One document may be to blame. Each is then read when its step comes, so that the error is that step's.
      if (this.signal.aborted || toError(error).reason === SOURCE_TIMEOUT) throw error;
    }
  }

  /** Whether the source would apply the writes all or nothing. */
  async isAtomic(): Promise<boolean> {
    const { source, signal, writes } = this;
    return (
      writes.length === 1 ||
      source.call(signal, async (connector) => (await connector.isAtomic?.(writes)) ?? false)
    );
  }

  /** Takes back what is to be sent for the calls of `apply` from this one on. The nodes keep their changes. */
  dropWritesFrom(applied: number): void {
    this.writes.length = this.writeIndexes[applied] ?? this.writes.length;
    this.writeIndexes.length = applied;
  }

  async get(path: Path): Promise<CheckedDocument | undefined> {
    return this.#documentAt(path);
  }

  async getMany(paths: readonly Path[]): Promise<(CheckedDocument | undefined)[]> {
    return allOf(paths.map((path) => this.#documentAt(path)));
  }

  async locate(id: string): Promise<Path | undefined> {
    const origin = await this.source.call(this.signal, async (connector, signal) =>
      connector.locate?.(id, signal),
    );
    return origin && (await this.#root.descend(origin.segments, "original"))?.path;
  }

  async *children(path: Path): AsyncIterable<SourceNode> {
    const node = await this.#nodeAt(path);
    const known = new Set(node.knownNames);
    for (const name of known) {
      for (const [i, child] of (await node.childrenNamed(name)).entries()) {
        const document = await child.document();
        if (document) yield { path: path.child(name, i + 1), document };
      }
    }

    const { origin } = node;
    if (!origin || (await node.original())?.leaf) return;
    for await (const child of this.#list(origin)) {
      const document = known.has(child.path.name)
        ? undefined
        : (child.document ?? (await this.#fetch(child.path)));
      if (!document) continue;

      // What lies behind a link does not move with it, and a walk through links could grow without bound.
      const leaf =
        document.leaf === true || (this.realPath !== undefined && (await this.#isLink(child.path)));
      yield { path: child.path.rebase(origin, path), document: { ...document, leaf } };
    }
  }

  async originOf(path: Path): Promise<Path | undefined> {
    return (await this.#nodeAt(path)).origin;
  }

  async etagBefore({ path, document }: SourceNode): Promise<string> {
    return etagOf((await (await this.#nodeAt(path)).original()) ?? document);
  }

  async apply(write: WriteOperation, before: CheckedDocument | undefined): Promise<Applied> {
    if (isPauseDue()) await pause();
    const node =
      write.op === "create" ? new DryRunNode(this.#fetch, undefined) : await this.#nodeAt(write.path);
    // Only the first write to a node can know its version.
    this.#queue(write.op !== "create" && node.written ? { ...write, version: undefined } : write);

    if (write.op === "remove") node.leave();
    else if (write.op === "reorder") await node.standBefore(await this.#siblingAfter(write), this.#list);
    else if (write.op !== "patch") {
      const to = write.op === "move" ? write.to : write.path;
      await andThen(this.#nodeAt(to.ancestor(1)), (parent) => parent.adopt(node, to.name));
    }
    node.written = documentAfter(write, before);

    const final = (): Promise<SourceNode | undefined> => {
      const { path, written } = node;
      return Promise.resolve(path && written && { path, document: written });
    };
    return {
      path: write.op === "patch" ? write.path : (node.path ?? write.path),
      document: node.written,
      final,
    };
  }

  /** Patches in a row to one document become one, which every source can apply atomically. */
  #queue(write: WriteOperation): void {
    const last = this.writes.at(-1);
    if (last?.op === "patch" && write.op === "patch" && last.path.equals(write.path)) {
      this.writes[this.writes.length - 1] = mergePatches(last, write);
    } else {
      this.writes.push(write);
    }
    this.writeIndexes.push(this.writes.length - 1);
  }

  #documentAt(path: Path): Awaitable<CheckedDocument | undefined> {
    return andThen(this.#root.descend(path.segments, "live"), (node) => node?.document());
  }

  #nodeAt(path: Path): Awaitable<DryRunNode> {
    return andThen(this.#root.descend(path.segments, "live"), (node) => {
      if (node) return node;
      throw new GraftwayError("not-found", `The source "${this.source.name}" has no node at ${path}.`);
    });
  }

  async #siblingAfter({ path, before }: ReorderWrite): Promise<DryRunNode | undefined> {
    return before && this.#root.descend([...path.segments.slice(0, -1), before], "live");
  }

  /** Each answer is kept, so that the rules get the same one after the source has been written. */
  async #realPath(path: Path): Promise<Path> {
    const real = this.#realPaths.get(path) ?? (await realPathIn(this.source, path, this.signal));
    this.#realPaths.set(path, real);
    return real;
  }

  async #isLink(path: Path): Promise<boolean> {
    const entry = (await this.#realPath(path.ancestor(1))).child(path.name, path.index);
    return !entry.equals(await this.#realPath(path));
  }

  readonly #list = (path: Path) =>
    listAll(path, (page) =>
      this.source.call(this.signal, (connector, signal) => connector.list(path, page, signal)),
    );

  readonly #fetch = (path: Path): Awaitable<CheckedDocument | undefined> =>
    this.#prefetched.has(path.toString())
      ? this.#prefetched.get(path.toString())
      : this.source.call(this.signal, (connector, signal) => connector.get(path, signal));
}

/** The nodes of a source that the gate reads for an operation, as far as its paths tell. */
function pathsToRead(operation: Step["operation"], source: Source, mounts: MountTable): Path[] {
  const inSource = (target: Path): Path | undefined => {
    if (target.identifier !== undefined) return parseKey(target.identifier).path;
    const { mount, sourcePath } = mounts.place(target);
    return mount.source === source ? sourcePath : undefined;
  };

  const { op } = operation;
  const path = inSource(operation.path);
  const arrival = op === "move" ? inSource(operation.to) : op === "create" ? path : undefined;
  // The next sibling of the same name shifts when a node leaves.
  const next = op === "move" || op === "remove" ? path?.parent?.child(path.name, path.index + 1) : undefined;
  return [path, next, arrival, arrival?.parent].filter((it) => it !== undefined);
}

/** A path with its links followed. */
export async function realPathIn(source: Source, path: Path, signal: AbortSignal): Promise<Path> {
  if (!source.capabilities?.realPath) return path;
  return (
    (await source.call(signal, async (connector, limited) => connector.realPath?.(path, limited))) ?? path
  );
}

function documentAfter(
  write: WriteOperation,
  before: CheckedDocument | undefined,
): CheckedDocument | undefined {
  if (write.op === "create") {
    const { type = Object.hasOwn(write.properties, DATA) ? FILE : UNSTRUCTURED, mixins, properties } = write;
    // With a `version` field from the start, the copy that gets the source's is much cheaper for V8.
    return { type, mixins, properties, version: undefined };
  }
  if (write.op === "remove" || !before) return undefined;
  return write.op === "patch" ? patched(before, write) : before;
}
