import type { CheckedDocument } from "../../../connectors/sdk/checked-connector.js";
import type { ReorderWrite, WriteOperation } from "../../../connectors/sdk/write.js";
import { GraftwayError } from "../../../model/error.js";
import { DATA, FILE, UNSTRUCTURED } from "../../../model/node.js";
import { Path } from "../../../model/path.js";
import { PathMap } from "../../../model/path-map.js";
import { listAll, type SourceNode } from "../../base/paging.js";
import { etagOf } from "../../sources/connections/document.js";
import type { Source } from "../../sources/connections/source.js";
import { DryRunNode } from "./dry-run-node.js";
import { mergePatches, patched } from "./patch.js";
import type { Applied, Session } from "./session.js";

/** A source has no transaction to undo, so a commit is tried out in memory, judged, and only then sent. */
export class DryRun implements Session {
  /** What to send to the source. */
  readonly writes: WriteOperation[] = [];
  /** For each call of `apply`, which of `writes` does its work. */
  readonly writeIndexes: number[] = [];

  readonly #root: DryRunNode;
  readonly #realPaths = new PathMap<Path>();

  constructor(
    private readonly source: Source,
    private readonly signal: AbortSignal,
  ) {
    this.#root = new DryRunNode(this.#fetch, Path.root);
  }

  async get(path: Path): Promise<CheckedDocument | undefined> {
    return (await this.#root.descend(path.segments, "live"))?.document();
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
    if (!origin) return;
    for await (const child of this.#list(origin)) {
      const document = known.has(child.path.name)
        ? undefined
        : (child.document ?? (await this.#fetch(child.path)));
      if (!document) continue;

      // What lies behind a link does not move with it, and a walk through links could grow without bound.
      const leaf = document.leaf === true || (await this.#isLink(child.path));
      yield { path: child.path.rebase(origin, path), document: { ...document, leaf } };
    }
  }

  /** Each answer is kept, so that the rules get the same one after the source has been written. */
  async realPath(path: Path): Promise<Path> {
    const real = this.#realPaths.get(path) ?? (await realPathIn(this.source, path, this.signal));
    if (this.source.capabilities?.realPath) this.#realPaths.set(path, real);
    return real;
  }

  async originOf(path: Path): Promise<Path | undefined> {
    return (await this.#nodeAt(path)).origin;
  }

  async etagBefore({ path, document }: SourceNode): Promise<string> {
    return etagOf((await (await this.#nodeAt(path)).original()) ?? document);
  }

  async apply(write: WriteOperation, before: CheckedDocument | undefined): Promise<Applied> {
    const node =
      write.op === "create" ? new DryRunNode(this.#fetch, undefined) : await this.#nodeAt(write.path);
    // Only the first write to a node can know its version.
    this.#queue(write.op !== "create" && node.written ? { ...write, version: undefined } : write);

    if (write.op === "remove") node.leave();
    else if (write.op === "reorder") await node.standBefore(await this.#siblingAfter(write), this.#list);
    else if (write.op !== "patch") {
      const to = write.op === "move" ? write.to : write.path;
      await (await this.#nodeAt(to.ancestor(1))).adopt(node, to.name);
    }
    node.written = documentAfter(write, before);

    const final = (): Promise<SourceNode | undefined> => {
      const { path, written } = node;
      return Promise.resolve(path && written && { path, document: written });
    };
    return { path: node.path ?? write.path, document: node.written, final };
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

  async #nodeAt(path: Path): Promise<DryRunNode> {
    const node = await this.#root.descend(path.segments, "live");
    if (!node)
      throw new GraftwayError("not-found", `The source "${this.source.name}" has no node at ${path}.`);
    return node;
  }

  async #siblingAfter({ path, before }: ReorderWrite): Promise<DryRunNode | undefined> {
    return before && this.#root.descend([...path.segments.slice(0, -1), before], "live");
  }

  async #isLink(path: Path): Promise<boolean> {
    const entry = (await this.realPath(path.ancestor(1))).child(path.name, path.index);
    return !entry.equals(await this.realPath(path));
  }

  readonly #list = (path: Path) =>
    listAll(path, (page) =>
      this.source.call(this.signal, (connector, signal) => connector.list(path, page, signal)),
    );

  readonly #fetch = (path: Path): Promise<CheckedDocument | undefined> =>
    this.source.call(this.signal, (connector, signal) => connector.get(path, signal));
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
    return { type, mixins, properties };
  }
  if (write.op === "remove" || !before) return undefined;
  return write.op === "patch" ? patched(before, write) : before;
}
