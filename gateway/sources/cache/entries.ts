import type { CheckedDocument, CheckedPage } from "../../../connectors/sdk/checked-connector.js";
import type { Change } from "../../../model/change.js";
import type { Path } from "../../../model/path.js";
import { PathMap } from "../../../model/path-map.js";
import type { CacheEntry } from "./entry.js";

interface PathEntries {
  document: CacheEntry<CheckedDocument> | undefined;
  pages: Map<string, CacheEntry<CheckedPage>> | undefined;
  bytes: Map<string, CacheEntry<Uint8Array>> | undefined;
}

/** One source's cache entries by path, and which of them a change makes wrong. */
export class CacheEntries {
  readonly #slots = new PathMap<PathEntries>();

  document(path: Path): CacheEntry<CheckedDocument> {
    const slot = this.#slot(path);
    return (slot.document ??= this.#entry(path, slot, () => (slot.document = undefined)));
  }

  page(path: Path, key: string): CacheEntry<CheckedPage> {
    const slot = this.#slot(path);
    return this.#keyed(path, slot, (slot.pages ??= new Map<string, CacheEntry<CheckedPage>>()), key);
  }

  bytes(path: Path, key: string): CacheEntry<Uint8Array> {
    const slot = this.#slot(path);
    return this.#keyed(path, slot, (slot.bytes ??= new Map<string, CacheEntry<Uint8Array>>()), key);
  }

  /** Unlike `bytes`, it makes no entry. */
  findBytes(path: Path, key: string): CacheEntry<Uint8Array> | undefined {
    return this.#slots.get(path)?.bytes?.get(key);
  }

  within(path: Path): CacheEntry<unknown>[] {
    return this.#slots.within(path).flatMap(entriesOf);
  }

  affectedBy(change: Change): CacheEntry<unknown>[] {
    if (change.type === "moved")
      return [...this.#aroundPlace(change.from), ...this.#aroundPlace(change.path)];
    if (change.type !== "updated") return this.#aroundPlace(change.path);

    // A page holds its children's documents.
    const { document, bytes } = this.#slots.get(change.path) ?? {};
    const parent = change.path.parent && this.#slots.get(change.path.parent);
    return [...(document ? [document] : []), ...(bytes?.values() ?? []), ...(parent?.pages?.values() ?? [])];
  }

  /**
   * The entries that a node's creation or removal may falsify: its subtree, its same-name siblings, and its parent.
   */
  #aroundPlace(path: Path): CacheEntry<unknown>[] {
    const above = path.parent;
    const mayHaveSubtrees = !above || this.#slots.hasAnyBelow(above);
    const subtrees = mayHaveSubtrees
      ? this.#slots.namesakesOf(path).flatMap((sibling) => this.#slots.within(sibling))
      : [];
    const parent = above && this.#slots.get(above);

    // The node's ancestors exist, so a cached absence of one is wrong, and so may a load under way be.
    const absences = this.#slots
      .along(path)
      .flatMap(entriesOf)
      .filter((entry) => entry.stored?.value === undefined);

    return [...subtrees.flatMap(entriesOf), ...(parent ? entriesOf(parent) : []), ...absences];
  }

  #slot(path: Path): PathEntries {
    let slot = this.#slots.get(path);
    if (!slot) this.#slots.set(path, (slot = { document: undefined, pages: undefined, bytes: undefined }));
    return slot;
  }

  #keyed<T>(path: Path, slot: PathEntries, entries: Map<string, CacheEntry<T>>, key: string): CacheEntry<T> {
    let entry = entries.get(key);
    if (!entry) entries.set(key, (entry = this.#entry(path, slot, () => entries.delete(key))));
    return entry;
  }

  #entry<T>(path: Path, slot: PathEntries, leaveSlot: () => void): CacheEntry<T> {
    const unlink = (): void => {
      leaveSlot();
      if (!slot.document && !slot.pages?.size && !slot.bytes?.size) this.#slots.delete(path);
    };
    return { stored: undefined, load: undefined, isEvicted: false, unlink };
  }
}

function entriesOf({ document, pages, bytes }: PathEntries): CacheEntry<unknown>[] {
  return [...(document ? [document] : []), ...(pages?.values() ?? []), ...(bytes?.values() ?? [])];
}
