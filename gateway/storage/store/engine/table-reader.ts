import type { Awaitable } from "../../../../connectors/sdk/connector.js";
import { isPauseDue, pause } from "../../../../model/async/pacing.js";
import { GraftwayError } from "../../../../model/error.js";
import { compareText } from "../../../../model/name.js";
import { allOf } from "../../../base/waiting.js";
import { type Range, type Snapshot, table, type Table, type TableEntry } from "../store.js";
import type { RecordReader } from "./backend.js";
import { idRangeOf, keyIn, nextTableRange, recordId, tableNameOf } from "./record-id.js";
import type { RowCache } from "./row-cache.js";

/** LMDB answers at once, so long work would never let other requests in unless it paused. */
const READS_BETWEEN_PAUSES = 1000;

/** Raw records, read as tables of rows. */
export class TableReader implements Snapshot {
  #ended = false;
  #reads = 0;
  #pausing: Promise<void> | undefined;

  constructor(
    protected readonly records: RecordReader,
    private readonly cache?: RowCache,
  ) {}

  async get<Row>(table: Table<Row>, key: string): Promise<Row | undefined> {
    if (this.#isPauseDue(1)) await this.#pause();
    this.checkOpen();
    return this.#row(table, key);
  }

  async getMany<Row>(table: Table<Row>, keys: readonly string[]): Promise<(Row | undefined)[]> {
    if (this.#isPauseDue(keys.length)) await this.#pause();
    this.checkOpen();

    return allOf(keys.map((key) => this.#row(table, key)));
  }

  async range<Row>(table: Table<Row>, range: Range): Promise<TableEntry<Row>[]> {
    if (this.#isPauseDue(range.limit)) await this.#pause();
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
    if (this.#ended) throw new GraftwayError("internal", "A snapshot or transaction was used after its end.");
  }

  #row<Row>(table: Table<Row>, key: string): Awaitable<Row | undefined> {
    const cached = this.cache?.get(table, key);
    if (cached) return cached.row;

    const json = this.records.get(recordId(table, key));
    // A row that has to be waited for is not cached, since it may be written meanwhile.
    if (typeof json === "object") return json.then((text) => parse(table, text));

    const row = parse(table, json);
    this.cache?.offer(table, key, row, json?.length ?? 0);
    return row;
  }

  /** Reads that run side by side share one pause, so that a remote store still gets them in one round trip. */
  #pause(): Promise<void> {
    return (this.#pausing ??= pause().then(() => (this.#pausing = undefined)));
  }

  #isPauseDue(reads: number): boolean {
    // A few reads of large records may take as long as many of small ones.
    const isDue = this.#pausing !== undefined || this.#reads >= READS_BETWEEN_PAUSES || isPauseDue();
    this.#reads = reads + (isDue ? 0 : this.#reads);
    return isDue;
  }
}

function parse<Row>(_table: Table<Row>, json: string | undefined): Row | undefined {
  return json === undefined ? undefined : (JSON.parse(json) as Row);
}
