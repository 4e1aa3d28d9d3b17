const MAX_ROWS = 1000;
const MAX_LENGTH = 4096;

/** Small rows that a group's transactions have read, parsed. Every commit reads the root, the locks and the rules. */
export class RowCache {
  /** By record id. Null stands for a record that is absent. */
  readonly #rows = new Map<string, unknown>();

  /** Undefined if the record is not cached. */
  get(id: string): unknown {
    return this.#rows.get(id);
  }

  /** `length` is that of the row's JSON. */
  offer(id: string, row: unknown, length: number): void {
    if (row !== null && length <= MAX_LENGTH && this.#rows.size < MAX_ROWS) this.#rows.set(id, row ?? null);
  }

  delete(id: string): void {
    this.#rows.delete(id);
  }

  clear(): void {
    this.#rows.clear();
  }
}
