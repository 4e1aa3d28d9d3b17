import type { CheckedDocument, CheckedWrite } from "../../../connectors/sdk/checked-connector.js";
import type { WriteOperation } from "../../../connectors/sdk/write.js";
import type { Path } from "../../../model/path.js";
import { listAll, type SourceNode } from "../../base/paging.js";
import { NEVER_ABORTED } from "../../base/waiting.js";
import { etagOf } from "../../sources/connections/document.js";
import type { ReadOnlyTree, WritableTree } from "../../storage/repository/connector.js";
import { findById } from "../../storage/repository/find-node.js";
import type { LargeNodes } from "./large-nodes.js";
import type { Applied, Attach, Session } from "./session.js";

/** The own tree inside a transaction: writes are really applied, and undone if the commit is refused. */
export class OwnSession implements Session {
  readonly #etagsBefore = new Map<string | undefined, string>();
  /** By id: the nodes that were written since the last write that may have changed other nodes' paths. */
  readonly #latest = new Map<string, SourceNode>();

  /** Only a session that makes every write of its transaction may have `large`. */
  constructor(
    private readonly tree: WritableTree,
    private readonly large?: LargeNodes,
  ) {}

  async get(path: Path): Promise<CheckedDocument | undefined> {
    const known = this.large?.get(path);
    if (known) return known;

    const document = await this.tree.get(path, NEVER_ABORTED);
    this.large?.noteRead(path, document);
    return document;
  }

  getMany(paths: readonly Path[]): Promise<(CheckedDocument | undefined)[]> {
    return this.tree.getMany(paths, NEVER_ABORTED);
  }

  locate(id: string): Promise<Path | undefined> {
    return this.tree.locate(id, NEVER_ABORTED);
  }

  heightOf(path: Path): Promise<number> {
    return this.tree.heightOf(path);
  }

  children(parent: Path): AsyncIterable<SourceNode> {
    return childrenIn(this.tree, parent);
  }

  etagBefore({ document }: SourceNode): Promise<string> {
    return Promise.resolve(this.#etagsBefore.get(document.id) ?? etagOf(document));
  }

  async apply(write: WriteOperation, before: CheckedDocument | undefined, attach?: Attach): Promise<Applied> {
    if (before && !this.#etagsBefore.has(before.id)) this.#etagsBefore.set(before.id, etagOf(before));

    const results = attach ? [await attach(write.path)] : await this.tree.write([write], NEVER_ABORTED);
    if (attach || (write.op !== "create" && write.op !== "patch")) this.#latest.clear();
    const [result = { path: write.path }] = results;
    return this.#applied(this.large?.noteWrite(write, result) ?? result);
  }

  async applyAll(creates: readonly WriteOperation[]): Promise<Applied[]> {
    return (await this.tree.write(creates, NEVER_ABORTED)).map((result) => this.#applied(result));
  }

  #applied({ path, document }: CheckedWrite): Applied {
    const id = document?.id;
    if (!document || id === undefined) return { path, document, final: () => Promise.resolve(undefined) };

    this.#latest.set(id, { path, document });
    return { path, document, final: async () => this.#latest.get(id) ?? findById(this, id) };
  }
}

/** An own tree lists every child with its document. */
export async function* childrenIn(tree: ReadOnlyTree, parent: Path): AsyncGenerator<SourceNode> {
  for await (const { path, document } of listAll(parent, (page) => tree.list(parent, page, NEVER_ABORTED))) {
    if (document) yield { path, document };
  }
}
