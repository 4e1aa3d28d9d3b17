import type { CheckedDocument } from "../../../connectors/sdk/checked-connector.js";
import type { WriteOperation } from "../../../connectors/sdk/write.js";
import type { Path } from "../../../model/path.js";
import type { WritableTree } from "../../storage/repository/connector.js";
import { etagOf } from "../../sources/connections/document.js";
import { NEVER } from "../../base/waiting.js";
import { type Applied, type Current, listed, type Session } from "./session.js";

/** The own tree inside a transaction: writes are really applied, and undone if the commit is refused. */
export class OwnSession implements Session {
  readonly #etagsBefore = new Map<string | undefined, string>();
  #lastWrite: WriteOperation | undefined;

  constructor(private readonly tree: WritableTree) {}

  get(path: Path): Promise<CheckedDocument | undefined> {
    return this.tree.get(path, NEVER);
  }

  locate(id: string): Promise<Path | undefined> {
    return this.tree.locate(id, NEVER);
  }

  async *children(parent: Path): AsyncIterable<Current> {
    for await (const child of listed(parent, (page) => this.tree.list(parent, page, NEVER))) {
      const document = child.document ?? (await this.get(child.path));
      if (document) yield { path: child.path, document };
    }
  }

  etagBefore({ document }: Current): Promise<string> {
    return Promise.resolve(this.#etagsBefore.get(document.id) ?? etagOf(document));
  }

  async apply(write: WriteOperation, before: CheckedDocument | undefined): Promise<Applied> {
    if (before && !this.#etagsBefore.has(before.id)) this.#etagsBefore.set(before.id, etagOf(before));

    const [{ path, document } = { path: write.path }] = await this.tree.write([write], NEVER);
    this.#lastWrite = write;

    const final = async (): Promise<Current | undefined> => {
      if (document?.id === undefined) return undefined;
      if (this.#lastWrite === write) return { path, document };

      const now = await this.locate(document.id);
      const latest = now && (await this.get(now));
      return latest && { path: now, document: latest };
    };
    return { path, document, final };
  }
}
