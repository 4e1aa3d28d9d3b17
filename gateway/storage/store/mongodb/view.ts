import { setImmediate } from "node:timers/promises";
import type { Db } from "mongodb";
import type { Awaitable } from "../../../../connectors/sdk/connector.js";
import type { IdRange, RawRecord, ReadView } from "../engine/backend.js";
import { type RecordDocument, RECORDS } from "./database.js";
import { EmptyRanges } from "./empty-ranges.js";
import { hasCode, retrying, SNAPSHOT_TOO_OLD, SNAPSHOT_UNAVAILABLE } from "./errors.js";
import { MAX_READ_TIME, readLatest, readSnapshotPoint, type SnapshotPoint } from "./head.js";
import type { RecordCache } from "./record-cache.js";

const MAX_BATCH = 1000;

interface BatchedGet {
  readonly ids: string[];
  readonly found: Promise<ReadonlyMap<string, string>>;
}

/** Reads at one cluster time, which needs no session or transaction, and holds nothing on the server. */
export class MongoView implements ReadView {
  readonly head: number;
  readonly #emptyRanges = new EmptyRanges(async (range) => {
    const [first] = await this.#find({ ...queryOf(range), projection: { _id: 1 } });
    return first?._id;
  });
  #batch: BatchedGet | undefined;

  constructor(
    private readonly db: Db,
    private readonly cache: RecordCache,
    private point: SnapshotPoint,
    readonly tickets: readonly string[],
  ) {
    this.head = point.head;
  }

  get(id: string): Awaitable<string | undefined> {
    const cached = this.cache.get(this.head, id);
    if (cached) return cached.json;
    return this.#emptyRanges.covers(id) ? undefined : this.#fetch(id);
  }

  async range(range: IdRange): Promise<RawRecord[]> {
    if (this.#emptyRanges.covers(range.from, range.to)) return [];

    const documents = await this.#find(queryOf(range));
    if (documents.length === 0) await this.#emptyRanges.missed(range.from);
    return documents.map(({ _id, json }) => ({ id: _id, json }));
  }

  release(): void {
    // Nothing is held.
  }

  /** All that are asked for in one turn of the event loop share a round trip. */
  async #fetch(id: string): Promise<string | undefined> {
    if (!this.#batch || this.#batch.ids.length >= MAX_BATCH) {
      const ids: string[] = [];
      this.#batch = { ids, found: this.#fetchSoon(ids) };
    }
    this.#batch.ids.push(id);

    const json = (await this.#batch.found).get(id);
    this.cache.set(this.head, id, json);
    return json;
  }

  async #fetchSoon(ids: readonly string[]): Promise<ReadonlyMap<string, string>> {
    await setImmediate();
    if (this.#batch?.ids === ids) this.#batch = undefined;

    const documents = await this.#find({ filter: { _id: { $in: ids } }, batchSize: ids.length + 1 });
    if (documents.length === 0 && ids[0] !== undefined) await this.#emptyRanges.missed(ids[0]);
    return new Map(documents.map(({ _id, json }) => [_id, json]));
  }

  #find(query: object): Promise<RecordDocument[]> {
    return retrying(async () => {
      try {
        return await this.#findAtPoint(query);
      } catch (error) {
        if (!hasCode(error, SNAPSHOT_TOO_OLD, SNAPSHOT_UNAVAILABLE)) throw error;

        // Any later time will do, as long as nothing was committed.
        const point = await readSnapshotPoint(this.db, (await readLatest(this.db)).time);
        if (point.head !== this.head) throw error;
        this.point = point;
        return this.#findAtPoint(query);
      }
    });
  }

  async #findAtPoint(query: object): Promise<RecordDocument[]> {
    const readConcern = { level: "snapshot", atClusterTime: this.point.time };
    const command = { find: RECORDS, ...query, readConcern, maxTimeMS: MAX_READ_TIME };
    return (await this.db.runCursorCommand(command).toArray()) as RecordDocument[];
  }
}

function queryOf({ from, to, reverse, limit }: IdRange): object {
  const count = Math.min(limit, 2 ** 31 - 1);
  return {
    filter: { _id: { $gte: from, $lt: to } },
    sort: { _id: reverse ? -1 : 1 },
    limit: count,
    batchSize: count,
  };
}
