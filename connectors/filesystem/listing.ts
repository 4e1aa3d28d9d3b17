import { partitionPoint } from "../../model/binary-search.js";
import { decodeName, encodeName } from "./names.js";

/**
 * The names in a folder at one moment, in byte order, hidden ones included.
 * They are packed into one buffer: 200,000 names take about 4 MB, and none of the collector's time.
 */
export class Listing {
  readonly #bytes: Buffer;
  readonly #ends: Uint32Array;

  /** Each name is raw: one latin1 character for each byte. */
  constructor(raw: string[]) {
    raw.sort();
    this.#bytes = Buffer.from(raw.join(""), "latin1");
    this.#ends = new Uint32Array(raw.length);

    let end = 0;
    raw.forEach((name, i) => {
      end += name.length;
      this.#ends[i] = end;
    });
  }

  get length(): number {
    return this.#ends.length;
  }

  get byteLength(): number {
    return this.#bytes.byteLength + this.#ends.byteLength;
  }

  slice(start = 0, end = this.length): string[] {
    const length = Math.min(end, this.length) - start;
    return Array.from({ length }, (_, i) => decodeName(this.#rawAt(start + i)));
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
