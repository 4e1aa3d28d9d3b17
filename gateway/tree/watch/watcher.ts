import type { Change, WatchEvent } from "../../../model/change.js";
import { toError } from "../../../model/error.js";
import type { Call } from "../../base/call.js";
import type { Batch, FeedEvent, Position } from "../../sources/changes/events.js";
import type { ChangeFeed } from "../../sources/changes/feed.js";
import type { Journal } from "../../sources/changes/journal.js";
import type { SourceWatches } from "../../sources/changes/source-watches.js";
import type { Clock } from "../../base/clock.js";
import type { Federation } from "../federation/federation.js";
import { abortable, within } from "../../base/waiting.js";
import { Coverage } from "./coverage.js";
import { replay } from "./history.js";
import { type Delivery, Inbox } from "./inbox.js";
import { type Interest, type Notice, noticeOf, throughMount } from "./notices.js";
import { printResumeToken, type ResumePoint } from "./resume-token.js";

export interface WatcherParts {
  readonly federation: Federation;
  readonly feed: ChangeFeed;
  readonly journal: Journal;
  readonly sourceWatches: SourceWatches;
  readonly clock: Clock;
}

/** How long a source further down may keep a watcher waiting while it first connects. */
const PATIENCE = 2000;

/** One subscriber's stream of events. */
export class Watcher {
  readonly #inbox: Inbox;
  readonly #resync: Notice;
  #coverage: Coverage | undefined;
  #isCoverageStale = false;
  /** The place up to which everything has been delivered. */
  #position: Position;

  constructor(
    private readonly parts: WatcherParts,
    private readonly call: Call,
    private readonly interest: Interest,
  ) {
    this.#resync = { type: "resync", path: interest.scope.path };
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
      do await this.#cover();
      while (this.#coverage?.mounts !== this.parts.federation.mountsOf(this.call.workspace));

      this.#position = feed.position;
      unsubscribe = feed.subscribe((batch) => this.#hear(batch));
      yield* resume ? this.#resume(resume) : [this.#event({ type: "ready", path: this.interest.scope.path })];

      while (!signal.aborted) {
        // Whoever reads a new mount on hearing of it must not miss a change, so it is watched first.
        if (this.#isCoverageStale) await this.#cover();

        const delivery = this.#inbox.take();
        if (delivery) yield* this.#deliver(delivery);
        else if (!this.#isCoverageStale) await this.#inbox.wait();
      }
      throw toError(signal.reason, "cancelled");
    } finally {
      signal.removeEventListener("abort", this.#inbox.wake);
      unsubscribe?.();
      this.#coverage?.release();
    }
  }

  /** Watches every source that the scope reaches. */
  async #cover(): Promise<void> {
    const { federation, clock } = this.parts;
    const isFirst = this.#coverage === undefined;

    const spans = federation.mountsOf(this.call.workspace).scopesOf(this.interest.scope);
    const connecting = spans.map(({ mount }, i) =>
      i === 0 ? mount.source.firstTry : within(clock, PATIENCE, mount.source.firstTry),
    );
    await abortable(Promise.all(connecting), this.call.signal);

    this.#isCoverageStale = false;
    const failure = await abortable(this.#follow().live(), this.call.signal);
    if (failure && isFirst && this.interest.canRead(this.interest.scope.path)) throw failure;
  }

  /** Moves the holds on sources' watches over to today's mounts. */
  #follow(): Coverage {
    const { federation, sourceWatches } = this.parts;
    const mounts = federation.mountsOf(this.call.workspace);
    const spans = mounts
      .scopesOf(this.interest.scope)
      .filter((span, i) => i === 0 || this.interest.canSee(span.path));

    const previous = this.#coverage;
    this.#coverage = new Coverage(mounts, spans, sourceWatches);
    previous?.release();
    return this.#coverage;
  }

  #hear(batch: Batch): void {
    const { federation } = this.parts;
    const hasWorkspace = federation.hasWorkspace(this.call.workspace);
    const isRemounted = !hasWorkspace || federation.mountsOf(this.call.workspace) !== this.#coverage?.mounts;
    if (isRemounted || batch.events.some((event) => this.#opensSource(event))) {
      this.#isCoverageStale = true;
      if (hasWorkspace) this.#follow();
      this.#inbox.wake();
    }

    const notices = this.#noticesOf(batch);
    if (notices.length > 0) this.#inbox.push({ notices, isCommit: batch.isCommit, position: batch.position });
  }

  #opensSource(event: FeedEvent): boolean {
    if (event.kind !== "source" || event.change.type !== "reset") return false;
    return this.#coverage?.inSource(event.source).some(({ lease }) => !lease) === true;
  }

  #noticesOf({ events }: Batch): Notice[] {
    return events
      .flatMap((event) => this.#changesOf(event))
      .flatMap((change) => noticeOf(change, this.interest) ?? []);
  }

  #changesOf(event: FeedEvent): Change[] {
    const coverage = this.#coverage;
    if (event.kind === "gap") return [{ type: "reset", path: this.interest.scope.path }];
    if (event.kind === "tree")
      return event.workspace === this.call.workspace ? [this.#withSubtree(event.change)] : [];
    if (event.kind === "topic" || event.quiet || !coverage) return [];

    // Watches that overlap each report a change, so a mount listens to its own alone.
    const changes = coverage
      .inSource(event.source)
      .filter(({ lease }) => event.watch === undefined || event.watch === lease?.id)
      .flatMap(({ mount }) => throughMount(coverage.mounts, mount, event.change) ?? []);
    return event.change.type === "moved" ? changes.map((change) => this.#withSubtree(change)) : changes;
  }

  /** What is mounted or moved in above the scope brings its subtree along, of which no other event tells. */
  #withSubtree(change: Change): Change {
    const isAbove = change.type === "created" && change.path.isAncestorOf(this.interest.scope.path);
    return isAbove ? { type: "reset", path: change.path } : change;
  }

  async *#resume(from: ResumePoint): AsyncGenerator<WatchEvent> {
    const { feed, journal } = this.parts;
    const now = this.#position;
    const reported =
      from.epoch === feed.epoch && from.live <= now.live ? feed.publishedAfter(from.live) : undefined;
    const uncovered =
      this.#coverage?.spans.filter(({ lease }) => lease && !(reported && lease.hasCovered(from.live))) ?? [];

    // Until the replay is over, a token must lead back to the start of it.
    yield { type: "ready", path: this.interest.scope.path, resumeToken: printResumeToken(from) };

    const lost = { notices: [this.#resync], isCommit: false, position: now };
    if (from.historyId !== feed.historyId || from.commit > now.commit) {
      yield* this.#deliver(lost);
      return;
    }

    // While resyncs are owed, tokens hold no place among reported changes, so another resume owes them again.
    const isWhole = reported !== undefined && uncovered.length === 0;
    const placeOf = (position: Position): Position =>
      isWhole ? position : { commit: position.commit, live: 0 };
    let partial = from.partial?.isCommit || reported ? from.partial : undefined;

    this.#position = placeOf(from);
    for await (const batch of replay(journal, from, now.commit, reported ?? [])) {
      if (!batch) {
        yield* this.#deliver(lost);
        return;
      }

      const notices = this.#noticesOf(batch);
      const isResumed = notices.length > 0 && partial?.isCommit === batch.isCommit;
      yield* this.#deliver(
        { notices, isCommit: batch.isCommit, position: placeOf(batch.position) },
        isResumed ? partial?.delivered : 0,
      );
      if (isResumed) partial = undefined;
    }

    const resyncs = uncovered.flatMap(({ path }) => noticeOf({ type: "reset", path }, this.interest) ?? []);
    yield* this.#deliver({ notices: resyncs, isCommit: false, position: now });
  }

  *#deliver({ notices, isCommit, position }: Delivery, skip = 0): Generator<WatchEvent> {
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
