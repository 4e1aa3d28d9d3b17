import { randomUUID } from "node:crypto";
import { Binary, isList, isObject, Path, type Properties, type Segment, type Value } from "../sdk/index.js";
import { Children } from "./children.js";
import type { Rank } from "../../model/rank.js";

/** What a patch can change. It is replaced whole, never edited. */
export interface Content {
  readonly type: string | undefined;
  readonly mixins: readonly string[];
  readonly properties: Properties;
  readonly revision: number;
}

/** An entry's parent, and its name and rank there. */
export interface Place {
  readonly parent: Entry;
  readonly name: string;
  readonly rank: Rank;
}

export class Entry {
  readonly id = randomUUID();
  readonly children = new Children<Entry>();
  parent: Entry | undefined;
  name = "";
  rank: Rank = [];

  constructor(public content: Content) {}

  /** It holds the id, so a version never fits a later entry at the same path. */
  get version(): string {
    return `${this.id}.${this.content.revision}`;
  }

  get segment(): Segment {
    return { name: this.name, index: this.parent?.children.indexOf(this) ?? 1 };
  }

  get path(): Path {
    return this.parent ? this.parent.path.append([this.segment]) : Path.root;
  }
}

/** The data of one source. Each change returns the function that undoes it. */
export class Tree {
  readonly root = new Entry({ type: undefined, mixins: [], properties: {}, revision: 1 });
  readonly #byId = new Map<string, Entry>([[this.root.id, this.root]]);
  #bytes = 0;

  /** An estimate of the memory in use. */
  get bytes(): number {
    return this.#bytes;
  }

  find(path: Path): Entry | undefined {
    let entry: Entry | undefined = this.root;
    for (const segment of path.segments) entry = entry?.children.find(segment);
    return entry;
  }

  findById(id: string): Entry | undefined {
    return this.#byId.get(id);
  }

  add(entry: Entry, place: Place): () => void {
    attach(entry, place);
    for (const added of subtreeOf(entry)) {
      this.#byId.set(added.id, added);
      this.#bytes += ENTRY_BYTES + sizeOf(added.content.properties);
    }
    return () => this.remove(entry);
  }

  remove(entry: Entry): () => void {
    const place = detach(entry);
    for (const removed of subtreeOf(entry)) {
      this.#byId.delete(removed.id);
      this.#bytes -= ENTRY_BYTES + sizeOf(removed.content.properties);
    }
    return () => this.add(entry, place);
  }

  move(entry: Entry, place: Place): () => void {
    const before = detach(entry);
    attach(entry, place);
    return () => this.move(entry, before);
  }

  update(entry: Entry, content: Content): () => void {
    const before = entry.content;
    entry.content = content;
    this.#bytes += sizeOf(content.properties) - sizeOf(before.properties);
    return () => this.update(entry, before);
  }
}

function attach(entry: Entry, { parent, name, rank }: Place): void {
  entry.parent = parent;
  entry.name = name;
  entry.rank = rank;
  parent.children.add(entry);
}

function detach(entry: Entry): Place {
  const { parent, name, rank } = entry;
  if (!parent) throw new Error("The root has no parent.");

  parent.children.delete(entry);
  return { parent, name, rank };
}

function subtreeOf(top: Entry): Entry[] {
  const entries = [top];
  for (const entry of entries) {
    for (const child of entry.children.all) entries.push(child);
  }
  return entries;
}

const ENTRY_BYTES = 1500;
const VALUE_BYTES = 32;

function sizeOf(value: Value): number {
  if (typeof value === "string") return VALUE_BYTES + value.length;
  if (value instanceof Binary) return VALUE_BYTES + (value.size ?? 0);
  if (!isList(value) && !isObject(value)) return VALUE_BYTES;

  let size = VALUE_BYTES;
  for (const [name, item] of Object.entries(value)) size += name.length + sizeOf(item);
  return size;
}
