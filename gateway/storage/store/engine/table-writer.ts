import { GraftwayError } from "../../../../model/error.js";
import { MAX_RECORD_BYTES, MAX_TRANSACTION_SIZE } from "../limits.js";
import type { Table, Transaction } from "../store.js";
import type { Overlay } from "./overlay.js";
import { recordId } from "./record-id.js";
import type { RowCache } from "./row-cache.js";
import { TableReader } from "./table-reader.js";

const MIB = 1024 * 1024;

/** One transaction. It writes into the overlay of its group, and keeps an undo log for `rollBack`. */
export class TableWriter extends TableReader implements Transaction {
  /** The overlay keeps its changes in the order of their first writes, so those after these are this transaction's. */
  readonly #earlier: { readonly count: number; readonly size: number };
  /** The first change that this transaction replaced in each record. */
  readonly #replaced = new Map<string, string | null>();

  constructor(
    private readonly overlay: Overlay,
    private readonly rows: RowCache,
  ) {
    super(overlay, rows);
    this.#earlier = { count: overlay.changes.size, size: overlay.size };
  }

  put<Row>(table: Table<Row>, key: string, row: Row): void {
    const json = JSON.stringify(row);
    if (json.length > MAX_RECORD_BYTES / 3 && Buffer.byteLength(json) > MAX_RECORD_BYTES) {
      throw new GraftwayError(
        "exhausted",
        `A record in the store may take ${MAX_RECORD_BYTES / MIB} MiB, and one for ${table.name} takes more. Split the content up.`,
      );
    }
    this.#write(table, key, json);
  }

  delete(table: Table<unknown>, key: string): void {
    this.#write(table, key, null);
  }

  rollBack(): void {
    const { overlay } = this;
    for (const [id, json] of this.#replaced) overlay.set(id, json);
    for (const id of [...overlay.changes.keys()].slice(this.#earlier.count)) overlay.set(id, undefined);
    this.rows.clear();
  }

  #write(table: Table<unknown>, key: string, json: string | null): void {
    this.checkOpen();

    const id = recordId(table, key);
    const replaced = this.overlay.set(id, json);
    if (this.overlay.size - this.#earlier.size > MAX_TRANSACTION_SIZE) {
      this.overlay.set(id, replaced);
      throw new GraftwayError(
        "exhausted",
        `One commit may write ${MAX_TRANSACTION_SIZE / MIB} MiB to the store. Split it into smaller ones.`,
      );
    }

    if (replaced !== undefined && !this.#replaced.has(id)) this.#replaced.set(id, replaced);
    this.rows.delete(id);
  }
}
