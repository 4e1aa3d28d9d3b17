import { decodeName, encodeName } from "./names.js";

/**
 * The names in a folder at one moment, in byte order, hidden ones included.
 * They are packed into one buffer: 200,000 names take about 4 MB, and none of the collector's time.
 */
export class Listing {
  readonly #bytes: Buffer;
  readonly #ends: Uint32Array;
  readonly #kinds: Uint8Array;

  /** Each name is raw: one latin1 character for each byte. */
  constructor(entries: RawEntry[]) {
    entries.sort((a, b) => (a.name < b.name ? -1 : 1));

    this.#bytes = Buffer.from(entries.map(({ name }) => name).join(""), "latin1");
    this.#ends = new Uint32Array(entries.length);
    this.#kinds = new Uint8Array(entries.length);

    let end = 0;
    for (const [i, entry] of entries.entries()) {
      end += entry.name.length;
      this.#ends[i] = end;
      this.#kinds[i] = KINDS.indexOf(entry.isFile() ? "file" : entry.isDirectory() ? "folder" : "other");
    }
  }

  get length(): number {
    return this.#ends.length;
  }

  get byteLength(): number {
    return this.#bytes.byteLength + this.#ends.byteLength + this.#kinds.byteLength;
  }

  slice(start = 0, end = this.length): string[] {
    const length = Math.min(end, this.length) - start;
    return Array.from({ length }, (_, i) => decodeName(this.#rawAt(start + i)));
  }

  namesOf(kind: ListedKind): string[] {
    const names: string[] = [];
    const code = KINDS.indexOf(kind);
    for (let i = this.#kinds.indexOf(code); i !== -1; i = this.#kinds.indexOf(code, i + 1)) {
      names.push(decodeName(this.#rawAt(i)));
    }
    return names;
  }

  kindOf(name: string): ListedKind | undefined {
    const i = this.positionAfter(name) - 1;
    return i >= 0 && this.#rawAt(i) === encodeName(name) ? KINDS[this.#kinds[i] ?? 0] : undefined;
  }

  /** Where the names that sort after this one begin. */
  positionAfter(name: string): number {
    const raw = encodeName(name);
    let [low, high] = [0, this.length];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (this.#rawAt(middle) <= raw) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  #rawAt(i: number): string {
    return this.#bytes.toString("latin1", this.#ends[i - 1] ?? 0, this.#ends[i]);
  }
}

const KINDS = ["file", "folder", "other"] as const;

/** `other` is a link, a pipe, a device, or an entry whose kind the file system did not say. */
export type ListedKind = (typeof KINDS)[number];

export interface RawEntry {
  readonly name: string;
  isFile(): boolean;
  isDirectory(): boolean;
}
