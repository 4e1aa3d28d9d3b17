import type { CheckedDocument, CheckedPage } from "../../../connectors/sdk/checked-connector.js";
import type { Change } from "../../../model/change.js";
import type { Path } from "../../../model/path.js";
import { PathMap } from "../../../model/path-map.js";
import type { Entry } from "./entry.js";

interface Slot {
  document: Entry<CheckedDocument> | undefined;
  pages: Map<string, Entry<CheckedPage>> | undefined;
  bytes: Map<string, Entry<Uint8Array>> | undefined;
}

/** One source's cache entries by path, and which of them a change makes wrong. */
export class Entries {
  readonly #slots = new PathMap<Slot>();

  document(path: Path): Entry<CheckedDocument> {
    const slot = this.#slot(path);
    return (slot.document ??= this.#entry(path, slot, () => (slot.document = undefined)));
  }

  page(path: Path, key: string): Entry<CheckedPage> {
    const slot = this.#slot(path);
    return this.#keyed(path, slot, (slot.pages ??= new Map<string, Entry<CheckedPage>>()), key);
  }

  bytes(path: Path, key: string): Entry<Uint8Array> {
    const slot = this.#slot(path);
    return this.#keyed(path, slot, (slot.bytes ??= new Map<string, Entry<Uint8Array>>()), key);
  }

  within(path: Path): Entry<unknown>[] {
    return this.#slots.within(path).flatMap(entriesOf);
  }

  affectedBy(change: Change): Entry<unknown>[] {
    if (change.type === "moved")
      return [...this.#aroundPlace(change.from), ...this.#aroundPlace(change.path)];
    if (change.type !== "updated") return this.#aroundPlace(change.path);

    // A page holds its children's documents.
    const { document, bytes } = this.#slots.get(change.path) ?? {};
    const parent = change.path.parent && this.#slots.get(change.path.parent);
    return [...(document ? [document] : []), ...(bytes?.values() ?? []), ...(parent?.pages?.values() ?? [])];
  }

  /** What is in doubt when a node comes or goes: its subtree, the siblings whose indexes shift, and what is above. */
  #aroundPlace(path: Path): Entry<unknown>[] {
    const subtrees = this.#slots.namesakesOf(path).flatMap((namesake) => this.#slots.within(namesake));
    const parent = path.parent && this.#slots.get(path.parent);

    // A node's ancestors exist, whatever was remembered or is being read.
    const absences = this.#slots
      .along(path)
      .flatMap(entriesOf)
      .filter((entry) => entry.stored?.value === undefined);

    return [...subtrees.flatMap(entriesOf), ...(parent ? entriesOf(parent) : []), ...absences];
  }

  #slot(path: Path): Slot {
    let slot = this.#slots.get(path);
    if (!slot) this.#slots.set(path, (slot = { document: undefined, pages: undefined, bytes: undefined }));
    return slot;
  }

  #keyed<T>(path: Path, slot: Slot, entries: Map<string, Entry<T>>, key: string): Entry<T> {
    let entry = entries.get(key);
    if (!entry) entries.set(key, (entry = this.#entry(path, slot, () => entries.delete(key))));
    return entry;
  }

  #entry<T>(path: Path, slot: Slot, leaveSlot: () => void): Entry<T> {
    const unlink = (): void => {
      leaveSlot();
      if (!slot.document && !slot.pages?.size && !slot.bytes?.size) this.#slots.delete(path);
    };
    return { stored: undefined, load: undefined, isEvicted: false, unlink };
  }
}

function entriesOf({ document, pages, bytes }: Slot): Entry<unknown>[] {
  return [...(document ? [document] : []), ...(pages?.values() ?? []), ...(bytes?.values() ?? [])];
}
