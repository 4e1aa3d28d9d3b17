import { partitionPoint } from "../../model/binary-search.js";
import { decodeName, encodeName } from "./names.js";

/** "other" is a link, a pipe or a device; or any entry, if the file system does not say. */
const KINDS = ["file", "folder", "other"] as const;

export type EntryKind = (typeof KINDS)[number];

/** A name as one latin1 character for each byte, and what the folder says that it is. */
export interface RawEntry {
  readonly name: string;
  isFile(): boolean;
  isDirectory(): boolean;
}

/**
 * The names in a folder at one moment, in byte order, hidden ones included.
 * They are packed into one buffer: 200,000 names take about 4 MB, and none of the collector's time.
 */
export class Listing {
  readonly #bytes: Buffer;
  readonly #ends: Uint32Array;
  readonly #kinds: Uint8Array;

  constructor(entries: RawEntry[]) {
    entries.sort((a, b) => (a.name < b.name ? -1 : 1));
    this.#bytes = Buffer.from(entries.map(({ name }) => name).join(""), "latin1");
    this.#ends = new Uint32Array(entries.length);
    this.#kinds = new Uint8Array(entries.length);

    let end = 0;
    entries.forEach((entry, i) => {
      end += entry.name.length;
      this.#ends[i] = end;
      if (!entry.isFile()) this.#kinds[i] = KINDS.indexOf(entry.isDirectory() ? "folder" : "other");
    });
  }

  get length(): number {
    return this.#ends.length;
  }

  get byteLength(): number {
    return this.#bytes.byteLength + this.#ends.byteLength + this.#kinds.byteLength;
  }

  slice(start = 0, end = this.length): string[] {
    const ends = this.#ends.subarray(start, end);
    const offset = this.#ends[start - 1] ?? 0;
    const raw = this.#bytes.toString("latin1", offset, ends.at(-1) ?? offset);

    const names: string[] = [];
    let from = 0;
    for (const to of ends) names.push(decodeName(raw.slice(from, (from = to - offset))));
    return names;
  }

  kindAt(position: number): EntryKind {
    return KINDS[this.#kinds[position] ?? 0] ?? "other";
  }

  namesOf(kind: EntryKind): string[] {
    const names: string[] = [];
    for (let i = 0; i < this.length; i++) if (this.kindAt(i) === kind) names.push(decodeName(this.#rawAt(i)));
    return names;
  }

  has(name: string): boolean {
    const i = this.positionAfter(name) - 1;
    return i >= 0 && this.#rawAt(i) === encodeName(name);
  }

  /** Where the names that sort after this one begin. */
  positionAfter(name: string): number {
    const raw = encodeName(name);
    return partitionPoint(this.length, (i) => this.#rawAt(i) <= raw);
  }

  #rawAt(i: number): string {
    return this.#bytes.toString("latin1", this.#ends[i - 1] ?? 0, this.#ends[i]);
  }
}
