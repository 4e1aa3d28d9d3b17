import type { Logger } from "pino";
import { KeyedMutex } from "../../../model/async/keyed-mutex.js";
import type { Change } from "../../../model/change.js";
import type { GraftwayError } from "../../../model/error.js";
import { Path } from "../../../model/path.js";
import type { Scope } from "../../../model/scope.js";
import type { Clock } from "../../base/clock.js";
import type { Source } from "../connections/source.js";
import type { SourceEvent } from "./events.js";
import type { ChangeFeed } from "./feed.js";
import type { OwnWriteFilter } from "./own-write-filter.js";
import { ReportQueue } from "./report-queue.js";
import { SourceWatch } from "./source-watch.js";

/** How long a watch outlives its last subscriber, so that one who reconnects has missed nothing. */
const LINGER = 30_000;
/** Reports that may wait for the `OwnWriteFilter`. Any more are announced unchecked. */
const MAX_DOUBTFUL = 20_000;
const WHOLE: Scope = { path: Path.root, depth: Infinity };

export interface WatchLease {
  /** Marks the feed's events that come from this watch. */
  readonly id: string;
  /** Resolves once the watch has been tried, with the reason if it is not live. */
  tried(): Promise<GraftwayError | undefined>;
  /** Whether the watch has been live without a break since this place in the feed. */
  hasCovered(live: number): boolean;
  release(): void;
}

export interface WatchStatus {
  readonly state: "live" | "degraded" | "off";
  readonly reason?: string;
}

interface SharedWatch {
  readonly watch: SourceWatch;
  readonly stop: () => void;
  holders: number;
  liveSince: number;
  cancelLinger?: () => void;
}

interface SourceWatchesParts {
  readonly feed: ChangeFeed;
  readonly ownWrites: OwnWriteFilter;
  readonly clock: Clock;
  readonly log: Logger;
}

/**
 * Runs the connectors' watches, and publishes what they report on the change feed.
 * - Everyone who wants the same scope shares one watch, through a lease. A source that is not watched on demand has a
 *   single watch on its whole tree.
 * - A watch that serves only the cache is quiet: its reports evict, and no subscriber gets them. It stops with its
 *   last lease. Any other watch lingers for a while.
 * - Reports pass a `ReportQueue`, which slices them and turns a flood into resets.
 * - A report that its connector marks as an own write is dropped. One that may be an own write is published as quiet,
 *   so that the cache evicts, and again for subscribers if the `OwnWriteFilter` finds that it is not.
 * - A watch that recovers from a failure reports a `reset` of its scope.
 */
export class SourceWatches {
  readonly #sources = new Map<Source, Map<string, SharedWatch>>();
  readonly #lastWarning = new WeakMap<Source, string>();
  readonly #awaited = new WeakSet<Source>();
  readonly #reports = new KeyedMutex();
  #doubtful = 0;

  constructor(private readonly parts: SourceWatchesParts) {}

  add(source: Source): void {
    const watches = new Map<string, SharedWatch>();
    this.#sources.set(source, watches);

    source.closing.addEventListener("abort", () => {
      this.#sources.delete(source);
      for (const { stop } of watches.values()) stop();
    });
    void source.opened.then(() => {
      if (!this.#awaited.has(source)) return;
      // Subscribers could not watch the source until now. The reset makes them try again.
      this.parts.feed.publish([
        { kind: "source", source: source.id, change: { type: "reset", path: Path.root } },
      ]);
    });
  }

  /** Undefined if the source is not open, cannot be watched, or is not to be. */
  acquire(source: Source, wanted: Scope, purpose: "cache" | "subscriber"): WatchLease | undefined {
    const watches = this.#sources.get(source);
    if (purpose === "subscriber" && source.settings.watch && !source.capabilities) this.#awaited.add(source);
    if (!watches || !source.settings.watch || !source.capabilities?.watch) return undefined;

    const isOnDemand = source.capabilities.watchesOnDemand === true;
    const isQuiet = isOnDemand && purpose === "cache";
    const scope = isOnDemand ? wanted : WHOLE;
    const id = `${isQuiet ? "quiet" : "heard"}:${scope.depth}:${scope.path}`;

    const shared = watches.get(id) ?? this.#start(source, scope, id, isQuiet);
    watches.set(id, shared);
    shared.holders++;
    shared.cancelLinger?.();

    const stop = (): void => {
      watches.delete(id);
      shared.stop();
    };
    return {
      id,
      tried: () => shared.watch.firstTry.then(() => shared.watch.failure),
      hasCovered: (live) => shared.watch.failure?.kind === "refused" || shared.liveSince <= live,
      release: () => {
        if (--shared.holders > 0) return;
        if (isQuiet) stop();
        else shared.cancelLinger = this.parts.clock.after(LINGER, stop);
      },
    };
  }

  statusOf(source: Source): WatchStatus {
    if (!source.settings.watch) return { state: "off" };
    if (!source.capabilities) return { state: "degraded", reason: "The source is not open." };
    if (!source.capabilities.watch) return { state: "off", reason: "The connector cannot watch." };

    const watches = [...(this.#sources.get(source)?.values() ?? [])];
    const failure = watches.find(({ watch }) => watch.failure)?.watch.failure;
    if (!failure) return { state: "live" };
    return { state: failure.kind === "refused" ? "off" : "degraded", reason: failure.message };
  }

  #start(source: Source, scope: Scope, id: string, isQuiet: boolean): SharedWatch {
    const { feed, ownWrites, clock } = this.parts;
    const since = isQuiet ? 0 : ownWrites.listenTo(source);
    const queue = new ReportQueue(clock, (reports) => {
      const events = reports.map(({ change, isCovered }): SourceEvent => {
        // `quiet` is always set, so that all events have one shape in V8. The feed keeps thousands of them.
        const event = {
          kind: "source",
          source: source.id,
          change,
          watch: id,
          quiet: isQuiet || isCovered,
        } as const;
        return event.quiet ? event : this.#filtered(source, event, since);
      });
      feed.publish(events);
    });
    const observer = {
      change: (change: Change, isOwn: boolean): void => {
        // The commit that made an own change evicts and announces it.
        if (!isOwn) queue.push(change);
      },
      live: (afterFailure: boolean): void => {
        if (afterFailure) queue.push({ type: "reset", path: scope.path });
        // An empty batch makes a place in the feed that lies after the watch went live.
        else if (!isQuiet) feed.publish([]);
        shared.liveSince = feed.position.live;
      },
      failed: (failure: GraftwayError): void => {
        shared.liveSince = Infinity;
        this.#warn(source, failure);
      },
    };

    const shared: SharedWatch = {
      watch: new SourceWatch(source, scope, observer, clock),
      stop: () => {
        shared.watch.stop();
        queue.close();
      },
      holders: 0,
      liveSince: Infinity,
    };
    return shared;
  }

  /** A report that may be of an own write goes out as quiet, and again for subscribers if it is not. */
  #filtered(source: Source, event: SourceEvent, since: number): SourceEvent {
    const { feed, ownWrites } = this.parts;
    const { change } = event;
    if (this.#doubtful >= MAX_DOUBTFUL || !ownWrites.mayBeOwnWrite(source, change)) {
      ownWrites.noteOutside(source, change);
      return event;
    }

    this.#doubtful++;
    void this.#reports.runExclusive([`${source.id}${change.path}`], async () => {
      const isOwn = await ownWrites.isOwnWrite(source, change, since).catch(() => false);
      this.#doubtful--;
      if (isOwn) return;

      ownWrites.noteOutside(source, change);
      feed.publish([event]);
    });
    return { ...event, quiet: true };
  }

  #warn(source: Source, failure: GraftwayError): void {
    const cause = failure.kind === "refused" || failure.kind === "exhausted" ? failure.kind : "failed";
    if (source.state === "down" || this.#lastWarning.get(source) === cause) return;

    this.#lastWarning.set(source, cause);
    this.parts.log.warn(
      { source: source.name },
      `Not watching, so freshness is left to the TTL: ${failure.message}`,
    );
  }
}
