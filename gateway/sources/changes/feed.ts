import { randomUUID } from "node:crypto";
import type { Logger } from "pino";
import { backOff } from "../../../model/async/back-off.js";
import { isPauseDue, pause } from "../../../model/async/pacing.js";
import { messageOf, redact } from "../../../model/error.js";
import type { Clock } from "../../base/clock.js";
import type { Store, Transaction } from "../../storage/store/store.js";
import type { CommitEvent, FeedBatch, FeedEvent, FeedPosition } from "./events.js";
import type { Journal, JournalEntry } from "./journal.js";
import type { OwnWriteFilter } from "./own-write-filter.js";

/** Events from sources that are kept, in memory, for watches that resume. An empty batch counts as one. */
const RECENT_EVENTS = 10_000;

export type Announce = (events: readonly CommitEvent[]) => void;

interface FeedParts {
  readonly store: Store;
  readonly journal: Journal;
  readonly ownWrites: OwnWriteFilter;
  readonly clock: Clock;
  readonly log: Logger;
}

/**
 * The one change feed: the commits of every gateway, and the changes that sources report.
 * - Commits are written to the journal in their own transaction, and subscribers get them in the journal's order,
 *   each once. If some were trimmed before this gateway read them, subscribers get a `gap` event instead.
 * - When `transact` resolves, this gateway's subscribers have had its events, so a client reads its own writes. If
 *   they could not be delivered, `isCurrent` is false until the feed has caught up.
 * - A topic's reloader finishes before subscribers get the commit that names the topic.
 * - What sources report is `publish`ed: it reaches only this gateway, and is kept only in memory.
 */
export class ChangeFeed {
  /** Identifies this run of this gateway. `live` positions mean nothing in another epoch. */
  readonly epoch = randomUUID().slice(0, 8);

  readonly #subscribers = new Set<(batch: FeedBatch) => void>();
  readonly #reloaders = new Map<string, () => Promise<void>>();
  readonly #stopFollowing: () => void;
  /** The last batches that were published, without a gap. */
  readonly #recent: FeedBatch[] = [];
  #recentEvents = 0;
  #position: FeedPosition;
  #queue: Promise<void> = Promise.resolve();
  #isCatchUpQueued = false;
  #isInContact = true;
  #isCurrent = true;
  #cancelRetry: (() => void) | undefined;

  private constructor(
    private readonly parts: FeedParts,
    readonly historyId: string,
    lastCommit: number,
  ) {
    this.#position = { commit: lastCommit, live: 0 };
    this.#stopFollowing = parts.store.follow({
      changed: () => {
        this.#isInContact = true;
        if (!this.#isCatchUpQueued) void this.catchUp();
      },
      lost: (error) => {
        this.#isInContact = false;
        this.#markNotCurrent(error);
      },
    });
  }

  static async open(parts: FeedParts): Promise<ChangeFeed> {
    const { id, last } = await parts.journal.state();
    const feed = new ChangeFeed(parts, id, last);
    await feed.catchUp();
    return feed;
  }

  get position(): FeedPosition {
    return this.#position;
  }

  /** False while this gateway may be missing other gateways' commits. */
  get isCurrent(): boolean {
    return this.#isCurrent;
  }

  /** The subscriber must return at once. Returns a function that unsubscribes it. */
  subscribe(subscriber: (batch: FeedBatch) => void): () => void {
    this.#subscribers.add(subscriber);
    return () => this.#subscribers.delete(subscriber);
  }

  /** Runs `reload` whenever a commit names the topic, before subscribers hear of that commit. */
  onTopic(topic: string, reload: () => Promise<void>): void {
    this.#reloaders.set(topic, reload);
  }

  /** A store transaction that may announce events. They are journalled with it, and dispatched before it resolves. */
  async transact<T>(work: (transaction: Transaction, announce: Announce) => Promise<T>): Promise<T> {
    const { store, journal, clock } = this.parts;
    const [result, entries] = await store.transact(async (transaction) => {
      const announced: (readonly CommitEvent[])[] = [];
      const value = await work(transaction, (events) => announced.push(events));
      return [value, await journal.append(transaction, clock.now(), announced.flat())] as const;
    });

    for (const entry of entries) await this.#enqueue(() => this.#applyOwn(entry));
    return result;
  }

  /** Passes on events that are not kept in the store. */
  publish(events: readonly FeedEvent[]): void {
    const batch = { events, isCommit: false, position: { ...this.#position, live: this.#position.live + 1 } };
    this.#remember(batch);
    this.#dispatch(batch);
  }

  /** What was published after a place, or `undefined` if some of it is forgotten. */
  publishedAfter(live: number): FeedBatch[] | undefined {
    const forgotten = this.#position.live - this.#recent.length;
    return live < forgotten ? undefined : this.#recent.slice(live - forgotten);
  }

  /** Dispatches every commit that the store has. It never rejects: on a failure, `isCurrent` turns false. */
  catchUp(): Promise<void> {
    this.#isCatchUpQueued = true;
    return this.#enqueue(() => {
      this.#isCatchUpQueued = false;
      return this.#readJournal();
    });
  }

  async close(): Promise<void> {
    this.#stopFollowing();
    await this.#queue;
    this.#cancelRetry?.();
  }

  #remember({ events, position }: FeedBatch): void {
    const heard = events.filter((event) => event.kind !== "source" || !event.quiet);
    this.#recent.push({ events: heard, isCommit: false, position });
    this.#recentEvents += heard.length || 1;
    if (this.#recentEvents < 2 * RECENT_EVENTS) return;

    let forgotten = 0;
    for (const batch of this.#recent) {
      const left = this.#recentEvents - (batch.events.length || 1);
      if (left < RECENT_EVENTS) break;
      this.#recentEvents = left;
      forgotten++;
    }
    this.#recent.splice(0, forgotten);
  }

  #enqueue(step: () => Promise<void>): Promise<void> {
    return (this.#queue = this.#queue.then(step).catch((error: unknown) => {
      this.#markNotCurrent(error);
      this.#cancelRetry?.();
      this.#cancelRetry = this.parts.clock.after(backOff(1), () => void this.catchUp());
    }));
  }

  async #applyOwn(entry: JournalEntry): Promise<void> {
    if (entry.number === this.#position.commit + 1) await this.#apply(entry);
    else if (entry.number > this.#position.commit) await this.#readJournal();
  }

  async #readJournal(): Promise<void> {
    while (true) {
      const entries = await this.parts.journal.after(this.#position.commit);
      if (entries.length === 0) break;
      for (const entry of entries) await this.#apply(entry);
    }

    if (this.#isInContact && !this.#isCurrent) this.parts.log.info("Commits are being heard again.");
    this.#isCurrent = this.#isInContact;
  }

  async #apply({ number, events }: JournalEntry): Promise<void> {
    if (events.length > 1 && isPauseDue()) await pause();

    const hasGap = number > this.#position.commit + 1;
    for (const [topic, reload] of this.#reloaders) {
      if (hasGap || events.some((event) => event.kind === "topic" && event.topic === topic)) await reload();
    }
    if (hasGap) this.publish([{ kind: "gap" }]);

    const filtered = events.map((event) =>
      event.kind === "source" ? this.parts.ownWrites.noteCommitted(event) : event,
    );
    this.#dispatch({ events: filtered, isCommit: true, position: { ...this.#position, commit: number } });
  }

  #dispatch(batch: FeedBatch): void {
    this.#position = batch.position;
    for (const subscriber of this.#subscribers) {
      try {
        subscriber(batch);
      } catch (error) {
        this.parts.log.error({ err: error }, "A subscriber of the change feed failed.");
      }
    }
  }

  #markNotCurrent(error: unknown): void {
    const cause = redact(messageOf(error));
    if (this.#isCurrent) this.parts.log.warn(`Commits cannot be heard, so the cache is set aside: ${cause}`);
    this.#isCurrent = false;
  }
}
