import type { Database, Transaction } from "lmdb";
import { storeClosed } from "../engine/backed-store.js";
import type { IdRange, RawRecord, ReadView } from "../engine/backend.js";

export const HEAD = "head";

export interface LmdbDatabases {
  readonly records: Database<string, string>;
  /** Holds HEAD, whose LMDB version is the head. */
  readonly meta: Database<string, string>;
  readonly tickets: Database<string, string>;
}

/** An LMDB read transaction. */
export class LmdbView implements ReadView {
  readonly head: number;
  #transaction: Transaction | undefined;
  #tickets: readonly string[] | undefined;

  constructor(
    private readonly databases: LmdbDatabases,
    private readonly openViews: Set<ReadView>,
  ) {
    // The library shares one read transaction for a moment, which would miss another process's last commit.
    databases.records.resetReadTxn();
    this.#transaction = databases.records.useReadTransaction();
    this.head = databases.meta.getEntry(HEAD, this.#options)?.version ?? 0;
    openViews.add(this);
  }

  get(id: string): string | undefined {
    return this.databases.records.get(id, this.#options);
  }

  range({ from, to, reverse, limit }: IdRange): RawRecord[] {
    const bounds = reverse
      ? { start: to, end: from, reverse, exclusiveStart: true, inclusiveEnd: true }
      : { start: from, end: to };

    const entries = this.databases.records.getRange({ ...bounds, limit, ...this.#options });
    return Array.from(entries, ({ key, value }) => ({ id: key, json: value }));
  }

  get tickets(): readonly string[] {
    return (this.#tickets ??= Array.from(this.databases.tickets.getKeys(this.#options)));
  }

  release(): void {
    this.#transaction?.done();
    this.#transaction = undefined;
    this.openViews.delete(this);
  }

  get #options(): { transaction: Transaction } {
    if (!this.#transaction) throw storeClosed();
    return { transaction: this.#transaction };
  }
}
