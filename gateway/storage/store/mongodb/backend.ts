import { setImmediate } from "node:timers/promises";
import type { Collection, Db } from "mongodb";
import type { Logger } from "pino";
import type { Backend, ReadView, WriteSet } from "../engine/backend.js";
import { CommitListeners } from "../engine/commit-listeners.js";
import { FORMAT_VERSION } from "../format.js";
import type { CommitListener } from "../store.js";
import { GridBlobs } from "./blobs.js";
import { connect, HEAD, META, type MetaDocument, TICKET_PREFIX } from "./database.js";
import { retrying } from "./errors.js";
import { readLatest, readSnapshotPoint, type SnapshotPoint } from "./head.js";
import { RecordCache } from "./record-cache.js";
import { withTimeout } from "./timeout.js";
import { MongoView } from "./view.js";
import { watchHead } from "./watch.js";
import { MongoWriter } from "./writer.js";

/** MongoDB keeps snapshots for five minutes, and a view should have nearly all of that. */
const MAX_POINT_AGE = 10_000;
const CLOSE_WAIT_MS = 1000;
/** Tickets only give fairness, so it does no harm if an election loses one. */
const NOT_DURABLE = { writeConcern: { w: 1, journal: false } };

export async function openMongo(uri: string, log: Logger): Promise<Backend> {
  const { db, head, format } = await connect(uri);
  return new MongoBackend(db, format, head, log);
}

class MongoBackend implements Backend {
  readonly isRemote = true;
  readonly blobs: GridBlobs;
  readonly #meta: Collection<MetaDocument>;
  readonly #writer: MongoWriter;
  readonly #listeners: CommitListeners;
  readonly #cache = new RecordCache();
  readonly #closed = new AbortController();
  #point: SnapshotPoint | undefined;
  #nextView: Promise<ReadView> | undefined;
  #isWatching = false;

  constructor(
    private readonly db: Db,
    readonly format: number,
    head: number,
    log: Logger,
  ) {
    this.blobs = new GridBlobs(db);
    this.#meta = db.collection(META);
    this.#writer = new MongoWriter(db, log);
    this.#listeners = new CommitListeners(head);
  }

  /** All who ask in one turn of the event loop share a view. */
  view(): Promise<ReadView> {
    return (this.#nextView ??= setImmediate().then(() => {
      this.#nextView = undefined;
      return retrying(() => this.#takeView());
    }));
  }

  apply(head: number, changes: WriteSet): Promise<boolean> {
    return this.#listeners.applying(head, async () => {
      const isApplied = await this.#writer.apply(head, changes);
      if (isApplied) this.#cache.applied(head, changes);
      return isApplied;
    });
  }

  async addTicket(ticket: string): Promise<void> {
    await retrying(() =>
      this.#meta.replaceOne({ _id: TICKET_PREFIX + ticket }, {}, { upsert: true, ...NOT_DURABLE }),
    );
  }

  async removeTicket(ticket: string): Promise<void> {
    await retrying(() => this.#meta.deleteOne({ _id: TICKET_PREFIX + ticket }, NOT_DURABLE), 0);
  }

  async markCurrent(): Promise<void> {
    await retrying(() => this.#meta.updateOne({ _id: HEAD }, { $max: { format: FORMAT_VERSION } }));
  }

  follow(listener: CommitListener): () => void {
    if (!this.#isWatching) void watchHead(this.db, this.#listeners, this.#closed.signal);
    this.#isWatching = true;
    return this.#listeners.add(listener);
  }

  async close(): Promise<void> {
    this.#closed.abort();
    await withTimeout(this.#writer.retire(), CLOSE_WAIT_MS).catch(() => undefined);
    await Promise.all([this.blobs.close(), withTimeout(this.db.client.close())]);
  }

  /** One round trip, unless another gateway has committed. */
  async #takeView(): Promise<ReadView> {
    this.#closed.signal.throwIfAborted();

    const [latest, known] = await Promise.all([readLatest(this.db), this.#likelyPoint()]);
    const point = known && known.head >= latest.head ? known : await readSnapshotPoint(this.db, latest.time);
    if (point.head >= (this.#point?.head ?? 0)) this.#point = point;

    const view = new MongoView(this.db, this.#cache, point, latest.tickets);
    await this.#cache.catchUp(view.head, view);
    return view;
  }

  async #likelyPoint(): Promise<SnapshotPoint | undefined> {
    const point = this.#point;
    if (!point || performance.now() - point.taken > MAX_POINT_AGE) return undefined;
    return point.head < this.#cache.head ? await readSnapshotPoint(this.db) : point;
  }
}
