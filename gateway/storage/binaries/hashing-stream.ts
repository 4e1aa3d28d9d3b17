import { Digester } from "./content.js";

/** A stream of bytes that is hashed as it arrives, and can be taken in parts of any size. */
export class HashingStream {
  readonly digester = new Digester();
  readonly #source: AsyncIterator<Uint8Array>;
  #held: Uint8Array = new Uint8Array();
  #hasEnded = false;

  constructor(
    bytes: AsyncIterable<Uint8Array>,
    private readonly signal?: AbortSignal,
  ) {
    this.#source = bytes[Symbol.asyncIterator]();
  }

  /** All the bytes, if there are no more than `size`. Otherwise they are left to `take`. */
  async wholeIfWithin(size: number): Promise<Uint8Array | undefined> {
    const pieces: Uint8Array[] = [];
    // Copied, because a source may fill the same buffer again.
    for await (const piece of this.take(size + 1)) pieces.push(Buffer.from(piece));

    this.#held = Buffer.concat([...pieces, this.#held]);
    return this.#held.length <= size ? this.#held : undefined;
  }

  async hasMore(): Promise<boolean> {
    while (this.#held.length === 0 && !this.#hasEnded) {
      const next = await this.#source.next();
      this.#hasEnded = next.done === true;
      if (next.done) break;

      this.signal?.throwIfAborted();
      this.digester.add((this.#held = next.value));
    }
    return this.#held.length > 0;
  }

  async *take(size: number): AsyncIterable<Uint8Array> {
    let left = size;
    while (left > 0 && (await this.hasMore())) {
      const piece = this.#held.subarray(0, left);
      this.#held = this.#held.subarray(piece.length);
      left -= piece.length;
      yield piece;
    }
  }

  /** Lets the source free what it holds. */
  async close(): Promise<void> {
    if (!this.#hasEnded) await this.#source.return?.();
  }
}
