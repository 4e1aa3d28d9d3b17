import { setImmediate } from "node:timers/promises";
import type { Awaitable } from "../../../../connectors/sdk/connector.js";
import { GraftwayError } from "../../../../model/error.js";
import { compareText } from "../../../../model/name.js";
import { type Range, type Snapshot, table, type Table, type TableEntry } from "../store.js";
import type { RecordReader } from "./backend.js";
import { idRangeOf, keyIn, nextTableRange, recordId, tableNameOf } from "./record-id.js";

/** LMDB answers at once, so long work would never let other requests in unless it paused. */
const READS_BETWEEN_PAUSES = 1000;

/** Raw records, read as tables of rows. */
export class TableReader implements Snapshot {
  #ended = false;
  #reads = 0;

  constructor(protected readonly records: RecordReader) {}

  async get<Row>(table: Table<Row>, key: string): Promise<Row | undefined> {
    if (this.#isPauseDue(1)) await setImmediate();
    this.checkOpen();

    const found = this.records.get(recordId(table, key));
    const json = isAtHand(found) ? found : await found;
    return json === undefined ? undefined : (JSON.parse(json) as Row);
  }

  async getMany<Row>(table: Table<Row>, keys: readonly string[]): Promise<(Row | undefined)[]> {
    if (this.#isPauseDue(keys.length)) await setImmediate();
    this.checkOpen();

    const found = keys.map((key) => this.records.get(recordId(table, key)));
    const jsons = found.every(isAtHand) ? found : await Promise.all(found.map(async (json) => json));
    return jsons.map((json) => (json === undefined ? undefined : (JSON.parse(json) as Row)));
  }

  async range<Row>(table: Table<Row>, range: Range): Promise<TableEntry<Row>[]> {
    if (this.#isPauseDue(range.limit)) await setImmediate();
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

  #isPauseDue(reads: number): boolean {
    const isDue = this.#reads >= READS_BETWEEN_PAUSES;
    this.#reads = reads + (isDue ? 0 : this.#reads);
    return isDue;
  }
}

function isAtHand(json: Awaitable<string | undefined>): json is string | undefined {
  return typeof json !== "object";
}
