import type { CheckedDocument } from "../../../connectors/sdk/checked-connector.js";
import type { WriteOperation } from "../../../connectors/sdk/write.js";
import type { Path } from "../../../model/path.js";
import type { WritableTree } from "../../storage/repository/connector.js";
import { etagOf } from "../../sources/connections/document.js";
import { NEVER_ABORTED } from "../../base/waiting.js";
import type { Applied, Session } from "./session.js";
import { type SourceNode, listAll } from "../../base/paging.js";

/** The own tree inside a transaction: writes are really applied, and undone if the commit is refused. */
export class OwnSession implements Session {
  readonly #etagsBefore = new Map<string | undefined, string>();
  #lastWrite: WriteOperation | undefined;

  constructor(private readonly tree: WritableTree) {}

  get(path: Path): Promise<CheckedDocument | undefined> {
    return this.tree.get(path, NEVER_ABORTED);
  }

  locate(id: string): Promise<Path | undefined> {
    return this.tree.locate(id, NEVER_ABORTED);
  }

  async *children(parent: Path): AsyncIterable<SourceNode> {
    for await (const child of listAll(parent, (page) => this.tree.list(parent, page, NEVER_ABORTED))) {
      const document = child.document ?? (await this.get(child.path));
      if (document) yield { path: child.path, document };
    }
  }

  etagBefore({ document }: SourceNode): Promise<string> {
    return Promise.resolve(this.#etagsBefore.get(document.id) ?? etagOf(document));
  }

  async apply(write: WriteOperation, before: CheckedDocument | undefined): Promise<Applied> {
    if (before && !this.#etagsBefore.has(before.id)) this.#etagsBefore.set(before.id, etagOf(before));

    const [{ path, document } = { path: write.path }] = await this.tree.write([write], NEVER_ABORTED);
    this.#lastWrite = write;

    const final = async (): Promise<SourceNode | undefined> => {
      if (document?.id === undefined) return undefined;
      if (this.#lastWrite === write) return { path, document };

      const now = await this.locate(document.id);
      const latest = now && (await this.get(now));
      return latest && { path: now, document: latest };
    };
    return { path, document, final };
  }
}
