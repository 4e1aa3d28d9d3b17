import type { Table } from "../store.js";

const MAX_ROWS = 1000;
const MAX_LENGTH = 4096;

/** Small rows that a group's transactions have read, parsed. Every commit reads the root, the locks and the rules. */
export class RowCache {
  /** By table and key. */
  readonly #rows = new Map<string, Map<string, { readonly row: unknown }>>();
  #room = MAX_ROWS;

  get<Row>(table: Table<Row>, key: string): { readonly row: Row | undefined } | undefined {
    return this.#rows.get(table.name)?.get(key) as { readonly row: Row | undefined } | undefined;
  }

  /** `length` is that of the row's JSON. */
  offer<Row>(table: Table<Row>, key: string, row: Row | undefined, length: number): void {
    if (this.#room === 0 || length > MAX_LENGTH) return;

    let rows = this.#rows.get(table.name);
    if (!rows) this.#rows.set(table.name, (rows = new Map<string, { readonly row: unknown }>()));
    rows.set(key, { row });
    this.#room--;
  }

  delete(table: Table<unknown>, key: string): void {
    if (this.#rows.get(table.name)?.delete(key)) this.#room++;
  }

  clear(): void {
    this.#rows.clear();
    this.#room = MAX_ROWS;
  }
}
