import type { CheckedDocument } from "../../../connectors/sdk/checked-connector.js";
import type { WriteOperation } from "../../../connectors/sdk/write.js";
import type { Path } from "../../../model/path.js";
import type { SourceNode } from "../../base/paging.js";
import { type Applied, applyAll, type Session, type SessionReader } from "./session.js";

/** The own tree as it will be once the draft's subtree at `from` stands at `to`. Writes go to the draft. */
export class DraftSession implements Session {
  constructor(
    private readonly draft: Session,
    private readonly from: Path,
    private readonly tree: SessionReader,
    private readonly to: Path,
  ) {}

  get(path: Path): Promise<CheckedDocument | undefined> {
    // The draft's own root only stands for the node that its tops go below.
    const isDrafted = this.from.isRoot ? this.to.isAncestorOf(path) : this.to.isAtOrAbove(path);
    return isDrafted ? this.draft.get(this.#inDraft(path)) : this.tree.get(path);
  }

  async locate(id: string): Promise<Path | undefined> {
    const path = await this.draft.locate(id);
    if (path && this.from.isAtOrAbove(path)) return this.#inTree(path);

    // What stands in the subtree's place now will be gone by then.
    const outside = await this.tree.locate(id);
    return outside && !this.from.isRoot && this.to.isAtOrAbove(outside) ? undefined : outside;
  }

  async *children(parent: Path): AsyncIterable<SourceNode> {
    if (!this.to.isAtOrAbove(parent)) yield* this.tree.children(parent);
    else {
      for await (const { path, document } of this.draft.children(this.#inDraft(parent)))
        yield { path: this.#inTree(path), document };
    }
  }

  etagBefore(node: SourceNode): Promise<string> {
    return this.draft.etagBefore(node);
  }

  async apply(write: WriteOperation): Promise<Applied> {
    return this.#outOfDraft(await this.draft.apply({ ...write, path: this.#inDraft(write.path) }, undefined));
  }

  async applyAll(creates: readonly WriteOperation[]): Promise<Applied[]> {
    const drafted = creates.map((create) => ({ ...create, path: this.#inDraft(create.path) }));
    return (await applyAll(this.draft, drafted)).map((applied) => this.#outOfDraft(applied));
  }

  #outOfDraft({ path: drafted, document }: Applied): Applied {
    const path = this.#inTree(drafted);
    return { path, document, final: () => Promise.resolve(document && { path, document }) };
  }

  #inDraft(path: Path): Path {
    return path.rebase(this.to, this.from);
  }

  #inTree(path: Path): Path {
    return path.rebase(this.from, this.to);
  }
}
