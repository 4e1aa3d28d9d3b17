import type { Awaitable } from "../../../../connectors/sdk/connector.js";
import { isPauseDue, pause } from "../../../../model/async/pacing.js";
import { GraftwayError } from "../../../../model/error.js";
import { compareText } from "../../../../model/name.js";
import { allOf } from "../../../base/waiting.js";
import { type Range, type Snapshot, table, type Table, type TableEntry } from "../store.js";
import type { RecordReader } from "./backend.js";
import { idRangeOf, keyIn, nextTableRange, recordId, tableNameOf } from "./record-id.js";
import type { RowCache } from "./row-cache.js";

/** Raw records, read as tables of rows. LMDB answers at once, so long work would let no other request in unless reads paused. */
export class TableReader implements Snapshot {
  #ended = false;

  #pausing: Promise<void> | undefined;

  constructor(
    protected readonly records: RecordReader,
    private readonly cache?: RowCache,
  ) {}

  get<Row>(table: Table<Row>, key: string): Awaitable<Row | undefined> {
    if (this.#ended) return Promise.reject(usedAfterEnd());
    return this.#isPauseDue() ? this.#pause().then(() => this.#row(table, key)) : this.#row(table, key);
  }

  async getMany<Row>(table: Table<Row>, keys: readonly string[]): Promise<(Row | undefined)[]> {
    if (this.#isPauseDue()) await this.#pause();
    return allOf(keys.map((key) => this.#row(table, key)));
  }

  async range<Row>(table: Table<Row>, range: Range): Promise<TableEntry<Row>[]> {
    if (this.#isPauseDue()) await this.#pause();
    this.checkOpen();

    const ids = idRangeOf(table, range);
    if (ids.limit <= 0 || compareText(ids.from, ids.to) >= 0) return [];
    const records = await this.records.range(ids);
    return records.map(({ id, json }) => ({ key: keyIn(table, id), row: JSON.parse(json) as Row }));
  }

  async tables(): Promise<Table<unknown>[]> {
    const tables: Table<unknown>[] = [];
    while (true) {
      this.checkOpen();
      const [first] = await this.records.range(nextTableRange(tables.at(-1)));
      if (!first) return tables;
      tables.push(table(tableNameOf(first.id)));
    }
  }

  end(): void {
    this.#ended = true;
  }

  protected checkOpen(): void {
    if (this.#ended) throw usedAfterEnd();
  }

  #row<Row>(table: Table<Row>, key: string): Awaitable<Row | undefined> {
    this.checkOpen();

    const id = recordId(table, key);
    const cached = this.cache?.get(id);
    if (cached !== undefined) return (cached ?? undefined) as Row | undefined;

    const json = this.records.get(id);
    // A row that has to be waited for is not cached, since it may be written meanwhile.
    if (typeof json === "object") return json.then(parse) as Promise<Row | undefined>;

    const row = parse(json);
    this.cache?.offer(id, row, json?.length ?? 0);
    return row as Row | undefined;
  }

  /** Reads that run side by side share one pause, so that a remote store still gets them in one round trip. */
  #pause(): Promise<void> {
    return (this.#pausing ??= pause().then(() => (this.#pausing = undefined)));
  }

  #isPauseDue(): boolean {
    return this.#pausing !== undefined || isPauseDue();
  }
}

function usedAfterEnd(): GraftwayError {
  return new GraftwayError("internal", "A snapshot or transaction was used after its end.");
}

function parse(json: string | undefined): unknown {
  return json === undefined ? undefined : JSON.parse(json);
}
