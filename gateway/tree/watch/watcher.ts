import { abortable } from "../../../model/async/abortable.js";
import { isPauseDue, pause } from "../../../model/async/pacing.js";
import type { Change, WatchEvent } from "../../../model/change.js";
import { toError } from "../../../model/error.js";
import type { Call } from "../../base/call.js";
import type { Clock } from "../../base/clock.js";
import { within } from "../../base/waiting.js";
import type { FeedBatch, FeedEvent, FeedPosition } from "../../sources/changes/events.js";
import type { ChangeFeed } from "../../sources/changes/feed.js";
import type { Journal } from "../../sources/changes/journal.js";
import type { SourceWatches } from "../../sources/changes/source-watches.js";
import type { Federation } from "../federation/federation.js";
import { replay } from "./history.js";
import { type Delivery, Inbox } from "./inbox.js";
import { eventsNear } from "./near-events.js";
import { type Notice, noticeOf, throughMount, type WatchFilter } from "./notices.js";
import { printResumeToken, type ResumePoint } from "./resume-token.js";
import { WatchedMounts } from "./watched-mounts.js";

export interface WatcherParts {
  readonly federation: Federation;
  readonly feed: ChangeFeed;
  readonly journal: Journal;
  readonly sourceWatches: SourceWatches;
  readonly clock: Clock;
}

/** How long a source mounted below the watched path may delay the watch while it first connects. */
const CONNECT_WAIT_MS = 2000;

/**
 * One client's stream of events: the change feed, mapped through the mounts and filtered by what the caller may see.
 * - `ready` comes first, after the sources in scope are being watched. Every later change is sent in the feed's
 *   order, or is covered by a `resync`.
 * - The feed never waits for the client. Events queue in the `Inbox`, and an overflow replaces them with one
 *   `resync`.
 * - Every event carries a token from which a new watch goes on, even from inside a batch. Commits are replayed from
 *   the journal, on any gateway. What sources reported is replayed only by the gateway process that saw it; otherwise
 *   those mounts get a `resync`.
 * - When the mounts change, the new sources are watched before the client is told of them.
 */
export class Watcher {
  readonly #inbox: Inbox;
  readonly #resync: Notice;
  #watched: WatchedMounts | undefined;
  #areLeasesStale = false;
  /** The place up to which everything has been delivered. */
  #position: FeedPosition;

  constructor(
    private readonly parts: WatcherParts,
    private readonly call: Call,
    private readonly filter: WatchFilter,
  ) {
    this.#resync = { type: "resync", path: filter.scope.path };
    this.#inbox = new Inbox(this.#resync);
    this.#position = parts.feed.position;
  }

  get queued(): number {
    return this.#inbox.length;
  }

  async *events(resume: ResumePoint | undefined): AsyncGenerator<WatchEvent> {
    const { feed } = this.parts;
    const { signal } = this.call;
    let unsubscribe: (() => void) | undefined;
    signal.addEventListener("abort", this.#inbox.wake);
    try {
      if (resume) await feed.catchUp();
      do await this.#watchSources();
      while (this.#watched?.mounts !== this.parts.federation.mountsOf(this.call.workspace));

      this.#position = feed.position;
      unsubscribe = feed.subscribe((batch) => this.#receive(batch));
      yield* resume ? this.#resume(resume) : [this.#event({ type: "ready", path: this.filter.scope.path })];

      while (!signal.aborted) {
        // A client that reads a new mount as soon as it is told must miss no change, so the mount is watched first.
        if (this.#areLeasesStale) await this.#watchSources();

        const delivery = this.#inbox.take();
        if (!delivery && !this.#areLeasesStale) await this.#inbox.wait();
        for (const event of delivery ? this.#deliver(delivery) : []) {
          if (isPauseDue()) await pause();
          yield event;
        }
      }
      throw toError(signal.reason, "cancelled");
    } finally {
      signal.removeEventListener("abort", this.#inbox.wake);
      unsubscribe?.();
      this.#watched?.release();
    }
  }

  /** Watches every source that the scope reaches. */
  async #watchSources(): Promise<void> {
    const { federation, clock } = this.parts;
    const isFirst = this.#watched === undefined;

    const scopes = federation.mountsOf(this.call.workspace).scopesOf(this.filter.scope);
    const connecting = scopes.map(({ mount }, i) =>
      i === 0 ? mount.source.firstTry : within(clock, CONNECT_WAIT_MS, mount.source.firstTry),
    );
    await abortable(Promise.all(connecting), this.call.signal);

    this.#areLeasesStale = false;
    const failure = await abortable(this.#renewLeases().live(), this.call.signal);
    if (failure && isFirst && this.filter.canRead(this.filter.scope.path)) throw failure;
  }

  /** Takes leases on the watches of the current mounts, and then releases the old leases. */
  #renewLeases(): WatchedMounts {
    const { federation, sourceWatches } = this.parts;
    const mounts = federation.mountsOf(this.call.workspace);
    const scopes = mounts
      .scopesOf(this.filter.scope)
      .filter((part, i) => i === 0 || this.filter.canSee(part.path));

    const previous = this.#watched;
    this.#watched = new WatchedMounts(mounts, scopes, sourceWatches);
    previous?.release();
    return this.#watched;
  }

  #receive(batch: FeedBatch): void {
    const { federation } = this.parts;
    const hasWorkspace = federation.hasWorkspace(this.call.workspace);
    const isRemounted = !hasWorkspace || federation.mountsOf(this.call.workspace) !== this.#watched?.mounts;
    if (isRemounted || this.#near(batch).some((event) => this.#opensSource(event))) {
      this.#areLeasesStale = true;
      if (hasWorkspace) this.#renewLeases();
      this.#inbox.wake();
    }

    const notices = this.#noticesOf(batch);
    if (notices.length > 0) this.#inbox.push({ notices, isCommit: batch.isCommit, position: batch.position });
  }

  #opensSource(event: FeedEvent): boolean {
    if (event.kind !== "source" || event.change.type !== "reset") return false;
    return this.#watched?.inSource(event.source).some(({ lease }) => !lease) === true;
  }

  #near({ events }: FeedBatch): readonly FeedEvent[] {
    return eventsNear(events, this.#watched?.scopes ?? []);
  }

  #noticesOf(batch: FeedBatch): Notice[] {
    return this.#near(batch)
      .flatMap((event) => this.#changesOf(event))
      .flatMap((change) => noticeOf(change, this.filter) ?? []);
  }

  #changesOf(event: FeedEvent): Change[] {
    const watched = this.#watched;
    if (event.kind === "gap") return [{ type: "reset", path: this.filter.scope.path }];
    if (event.kind === "tree")
      return event.workspace === this.call.workspace ? [this.#withSubtree(event.change)] : [];
    if (event.kind === "topic" || event.quiet || !watched) return [];

    // Watches that overlap each report a change, so a mount listens to its own alone.
    const changes = watched
      .inSource(event.source)
      .filter(({ lease }) => event.watch === undefined || event.watch === lease?.id)
      .flatMap(({ mount }) => throughMount(watched.mounts, mount, event.change) ?? []);
    return event.change.type === "moved" ? changes.map((change) => this.#withSubtree(change)) : changes;
  }

  /** A node that is mounted or moved in above the scope brings a subtree with it, which no other event reports. */
  #withSubtree(change: Change): Change {
    const isAbove = change.type === "created" && change.path.isAncestorOf(this.filter.scope.path);
    return isAbove ? { type: "reset", path: change.path } : change;
  }

  async *#resume(from: ResumePoint): AsyncGenerator<WatchEvent> {
    const { feed, journal } = this.parts;
    const now = this.#position;
    const reported =
      from.epoch === feed.epoch && from.live <= now.live ? feed.publishedAfter(from.live) : undefined;
    const uncovered =
      this.#watched?.scopes.filter(({ lease }) => lease && !(reported && lease.hasCovered(from.live))) ?? [];

    // `ready` repeats the token that was given, so that a client which is cut off now loses none of the replay.
    yield { type: "ready", path: this.filter.scope.path, resumeToken: printResumeToken(from) };

    const lost = { notices: [this.#resync], isCommit: false, position: now };
    if (from.historyId !== feed.historyId || from.commit > now.commit) return yield* this.#deliver(lost);

    // Until the resyncs have been sent, tokens carry no `live` position, so that another resume sends them again.
    const isWhole = reported !== undefined && uncovered.length === 0;
    const placeOf = (position: FeedPosition): FeedPosition =>
      isWhole ? position : { commit: position.commit, live: 0 };
    let partial = from.partial?.isCommit || reported ? from.partial : undefined;

    this.#position = placeOf(from);
    for await (const batch of replay(journal, from, now.commit, reported ?? [])) {
      if (!batch) return yield* this.#deliver(lost);

      const notices = this.#noticesOf(batch);
      const isResumed = notices.length > 0 && partial?.isCommit === batch.isCommit;
      yield* this.#deliver(
        { notices, isCommit: batch.isCommit, position: placeOf(batch.position) },
        isResumed ? partial?.delivered : 0,
      );
      if (isResumed) partial = undefined;
    }

    const resyncs = uncovered.flatMap(({ path }) => noticeOf({ type: "reset", path }, this.filter) ?? []);
    yield* this.#deliver({ notices: resyncs, isCommit: false, position: now });
  }

  *#deliver({ notices, isCommit, position }: Delivery, skip = 0): Generator<WatchEvent, void> {
    for (const [i, notice] of notices.entries()) {
      const isLast = i === notices.length - 1;
      if (isLast) this.#position = position;
      if (i >= skip) yield this.#event(notice, isLast ? undefined : { isCommit, delivered: i + 1 });
    }
    this.#position = position;
  }

  #event(notice: Notice, partial?: ResumePoint["partial"]): WatchEvent {
    const { historyId, epoch } = this.parts.feed;
    return { ...notice, resumeToken: printResumeToken({ ...this.#position, historyId, epoch, partial }) };
  }
}
