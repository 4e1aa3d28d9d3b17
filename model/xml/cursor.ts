import type { XmlEvent } from "./events.js";

/** Goes through events that arrive in batches, without a promise for each. */
export class XmlCursor {
  #batch: readonly XmlEvent[] = [];
  #position = 0;

  constructor(private readonly batches: AsyncIterator<readonly XmlEvent[], void>) {}

  /** The next event of the current batch, or undefined at its end. */
  take(): XmlEvent | undefined {
    return this.#position < this.#batch.length ? this.#batch[this.#position++] : undefined;
  }

  /** Moves on to the next batch. Returns false once the whole document has been read and checked. */
  async refill(): Promise<boolean> {
    const { done, value } = await this.batches.next();
    this.#batch = done ? [] : value;
    this.#position = 0;
    return !done;
  }

  /** The next event, or undefined at the document's end. */
  async next(): Promise<XmlEvent | undefined> {
    let event = this.take();
    while (!event && (await this.refill())) event = this.take();
    return event;
  }
}
