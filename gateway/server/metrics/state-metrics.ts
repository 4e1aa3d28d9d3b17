import type { Sequencers } from "../../features/sequencers/sequencers.js";
import type { ChangeFeed } from "../../sources/changes/feed.js";
import type { Source } from "../../sources/connections/source.js";
import type { Sources } from "../../sources/connections/sources.js";
import type { Federation } from "../../tree/federation/federation.js";
import type { SourceControl, SourceStatus } from "../../tree/federation/source-control.js";
import type { Watches } from "../../tree/watch/watches.js";
import type { ScrapedMetric } from "./metrics.js";

interface StateMetricsParts {
  readonly sources: Sources;
  readonly sourceControl: SourceControl;
  readonly federation: Federation;
  readonly feed: ChangeFeed;
  readonly watches: Watches;
  readonly sequencers: Sequencers;
  readonly cacheBudget: { readonly maxSize: number };
}

/** The state of the cache, the sources, the watches and the queues. */
export function stateMetrics(parts: StateMetricsParts): ScrapedMetric[] {
  const { sources, sourceControl, federation, feed, watches, sequencers, cacheBudget } = parts;
  const all = (): Source[] => [
    ...sources.configured(),
    ...federation.workspaces.map((it) => sources.ownTree(it)),
  ];

  const ofSources = (
    name: string,
    help: string,
    read: (status: SourceStatus, source: Source) => number,
  ): ScrapedMetric => ({
    name: `graftway_${name}`,
    help,
    labelNames: ["source"],
    read: () => all().map((source) => [{ source: source.id }, read(sourceControl.statusOf(source), source)]),
  });
  const single = (name: string, help: string, read: ScrapedMetric["read"]): ScrapedMetric => ({
    name: `graftway_${name}`,
    help,
    read,
  });

  return [
    ofSources("cache_hits_total", "Answers from the cache.", ({ counts }) => counts.hits),
    ofSources(
      "cache_misses_total",
      "Answers that required a call to the source.",
      ({ counts }) => counts.misses,
    ),
    ofSources("cache_stale_total", "Old answers given while the source was down.", (it) => it.counts.stale),
    ofSources("cache_entries", "Cached documents, pages and absences.", ({ counts }) => counts.entries),
    ofSources("cache_bytes", "The size of the cached entries.", ({ counts }) => counts.bytes),
    single("cache_max_bytes", "The bound on the whole cache.", () => cacheBudget.maxSize),

    ofSources("source_up", "1 if the source answers.", ({ state }) => Number(state === "up")),
    ofSources("source_watch_degraded", "1 if outside changes may be missed.", ({ watch }) =>
      Number(watch.state === "degraded"),
    ),
    ofSources("source_calls_in_flight", "Calls that wait for the source.", (_, source) => source.calls),

    single("store_up", "1 while the gateway follows the store's commits.", () => Number(feed.isCurrent)),
    single(
      "last_commit",
      "The number of the last commit that the gateway has seen.",
      () => feed.position.commit,
    ),
    single("watchers", "Open watches, the sequencers' included.", () => watches.count),
    single("watch_queue_length", "Changes that wait for their watchers.", () => watches.queued),
    single("sequencer_queue_length", "Files that are due or being sequenced.", () => sequencers.countDue()),
  ];
}
