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
  /** What the overlay said of each record before this transaction first wrote it. */
  readonly #before = new Map<string, string | null | undefined>();
  #size = 0;

  constructor(
    private readonly overlay: Overlay,
    private readonly rows: RowCache,
  ) {
    super(overlay, rows);
  }

  get size(): number {
    return this.#size;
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
    for (const [id, json] of this.#before) this.overlay.set(id, json);
    this.rows.clear();
    this.#size = 0;
  }

  #write(table: Table<unknown>, key: string, json: string | null): void {
    this.checkOpen();

    const id = recordId(table, key);
    const current = this.overlay.changes.get(id);
    const isRewrite = current !== undefined && this.#before.has(id);
    const size = this.#size + (json?.length ?? 0) + (isRewrite ? -(current?.length ?? 0) : id.length);
    if (size > MAX_TRANSACTION_SIZE) {
      throw new GraftwayError(
        "exhausted",
        `One commit may write ${MAX_TRANSACTION_SIZE / MIB} MiB to the store. Split it into smaller ones.`,
      );
    }

    this.#size = size;
    if (!isRewrite) this.#before.set(id, current);
    this.overlay.set(id, json);
    this.rows.delete(table, key);
  }
}
