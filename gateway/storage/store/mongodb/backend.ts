import { setImmediate, setTimeout } from "node:timers/promises";
import type { Collection, Db } from "mongodb";
import type { Logger } from "pino";
import type { Backend, Changes, View } from "../engine/backend.js";
import { Followers } from "../engine/followers.js";
import type { Follower } from "../store.js";
import { GridBlobs } from "./blobs.js";
import { connect, META, type MetaDocument, TICKET_PREFIX } from "./database.js";
import { retrying } from "./errors.js";
import { type Pin, readLatest, readPin } from "./head.js";
import { RecordCache } from "./record-cache.js";
import { unlessSilent } from "./silence.js";
import { MongoView } from "./view.js";
import { watchHead } from "./watch.js";
import { MongoWriter } from "./writer.js";

/** MongoDB keeps snapshots for five minutes, and a view should have nearly all of that. */
const MAX_PIN_AGE = 10_000;
const MAX_FAREWELL = 1000;
/** Tickets are advice: one that an election loses does no harm. */
const UNHURRIED = { writeConcern: { w: 1, journal: false } };

export async function openMongo(uri: string, log: Logger): Promise<Backend> {
  const { db, head } = await connect(uri);
  return new MongoBackend(db, head, log);
}

class MongoBackend implements Backend {
  readonly blobs: GridBlobs;
  readonly #meta: Collection<MetaDocument>;
  readonly #writer: MongoWriter;
  readonly #followers: Followers;
  readonly #cache = new RecordCache();
  readonly #closed = new AbortController();
  #pin: Pin | undefined;
  #nextView: Promise<View> | undefined;
  #isWatching = false;

  constructor(
    private readonly db: Db,
    head: number,
    log: Logger,
  ) {
    this.blobs = new GridBlobs(db);
    this.#meta = db.collection(META);
    this.#writer = new MongoWriter(db, log);
    this.#followers = new Followers(head);
  }

  /** All who ask in one turn of the event loop share a view. */
  view(): Promise<View> {
    return (this.#nextView ??= setImmediate().then(() => {
      this.#nextView = undefined;
      return retrying(() => this.#takeView());
    }));
  }

  apply(head: number, changes: Changes): Promise<boolean> {
    return this.#followers.applying(head, async () => {
      const isApplied = await this.#writer.apply(head, changes);
      if (isApplied) this.#cache.applied(head, changes);
      return isApplied;
    });
  }

  async addTicket(ticket: string): Promise<void> {
    await retrying(() =>
      this.#meta.replaceOne({ _id: TICKET_PREFIX + ticket }, {}, { upsert: true, ...UNHURRIED }),
    );
  }

  async removeTicket(ticket: string): Promise<void> {
    await retrying(() => this.#meta.deleteOne({ _id: TICKET_PREFIX + ticket }, UNHURRIED), 0);
  }

  follow(follower: Follower): () => void {
    if (!this.#isWatching) void watchHead(this.db, this.#followers, this.#closed.signal);
    this.#isWatching = true;
    return this.#followers.add(follower);
  }

  async close(): Promise<void> {
    this.#closed.abort();
    const farewell = this.#writer.retire().catch(() => undefined);
    await Promise.race([farewell, setTimeout(MAX_FAREWELL, undefined, { ref: false })]);
    await Promise.all([this.blobs.close(), unlessSilent(this.db.client.close())]);
  }

  /** One round trip, unless another gateway has committed. */
  async #takeView(): Promise<View> {
    this.#closed.signal.throwIfAborted();

    const [latest, known] = await Promise.all([readLatest(this.db), this.#likelyPin()]);
    const pin = known && known.head >= latest.head ? known : await readPin(this.db, latest.time);
    if (pin.head >= (this.#pin?.head ?? 0)) this.#pin = pin;

    const view = new MongoView(this.db, this.#cache, pin, latest.tickets);
    await this.#cache.catchUp(view.head, view);
    return view;
  }

  async #likelyPin(): Promise<Pin | undefined> {
    const pin = this.#pin;
    if (!pin || performance.now() - pin.taken > MAX_PIN_AGE) return undefined;
    return pin.head < this.#cache.head ? await readPin(this.db) : pin;
  }
}
