import type { Logger } from "pino";

interface Closable {
  close(): Promise<void> | void;
}

/** Closes parts in the reverse of the order in which they were started, so none outlives what it uses. */
export class Lifecycle {
  readonly #parts: Closable[] = [];
  #closing: Promise<void> | undefined;

  constructor(private readonly log: Logger) {}

  add<Part extends Closable>(part: Part): Part {
    this.#parts.unshift(part);
    return part;
  }

  close(): Promise<void> {
    return (this.#closing ??= this.#closeAll());
  }

  async #closeAll(): Promise<void> {
    for (const part of this.#parts) {
      try {
        await part.close();
      } catch (error) {
        this.log.error({ err: error }, "A part of the gateway did not close cleanly.");
      }
    }
  }
}
