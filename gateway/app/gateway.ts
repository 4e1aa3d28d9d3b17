import { destination, type Logger, pino } from "pino";
import { Access } from "../server/access/access.js";
import { Admission } from "../server/access/admission.js";
import { depthRule } from "../server/access/shape-limits.js";
import { Backups } from "../features/backup/backups.js";
import { Binaries } from "../storage/binaries/binaries.js";
import { Cache } from "../sources/cache/cache.js";
import { OwnWriteFilter } from "../sources/changes/own-write-filter.js";
import { ChangeFeed } from "../sources/changes/feed.js";
import { Journal } from "../sources/changes/journal.js";
import { SourceWatches } from "../sources/changes/source-watches.js";
import { type Clock, systemClock } from "../base/clock.js";
import { Commits } from "../tree/commit/commits.js";
import { trimReceipts } from "../tree/commit/receipts.js";
import type { CommitRule } from "../tree/commit/rule.js";
import { Uploads } from "../tree/commit/uploads.js";
import type { Config } from "./config/schema.js";
import { CONTENT_INDEXERS, openContentRules } from "./content-rules.js";
import { followOutsideChanges } from "../sources/extras/follow-outside-changes.js";
import { withExtras } from "../sources/extras/with-extras.js";
import { Federation } from "../tree/federation/federation.js";
import { FEDERATION_TOPIC } from "../tree/federation/projection-records.js";
import { Projections } from "../tree/projections/projections.js";
import { SourceControl } from "../tree/federation/source-control.js";
import { Lifecycle } from "../base/lifecycle.js";
import { sweepLocks } from "../features/locks/lock-rows.js";
import { LockRule } from "../features/locks/lock-rule.js";
import { Locks } from "../features/locks/locks.js";
import { Metrics } from "../server/metrics/metrics.js";
import { readingsOf } from "../server/metrics/readings.js";
import { openPorts } from "./ports.js";
import { DeclaredIndexes } from "../features/query/declared-indexes.js";
import { Indexes } from "../storage/indexes/indexes.js";
import { Queries } from "../features/query/queries.js";
import { Reconfiguration } from "./reconfiguration.js";
import { Repository } from "../storage/repository/repository.js";
import { Sequencers } from "../features/sequencers/sequencers.js";
import { Sources } from "../sources/connections/sources.js";
import { openStore } from "../storage/store/open.js";
import { startUpkeep } from "../base/upkeep.js";
import { Watches } from "../tree/watch/watches.js";
import { workspaceParts } from "./workspace-parts.js";

export interface GatewayOptions {
  /** Default: JSON lines on standard error, at the configuration's level. */
  readonly log?: Logger;
  readonly clock?: Clock;
}

export interface Gateway {
  /** Where gRPC is served: HOST:PORT. */
  readonly address: string;
  /** Where the console and metrics are served, if they are. */
  readonly httpAddress: string | undefined;
  readonly log: Logger;
  /** Puts another configuration into force. If it throws, the old one stays. */
  reconfigure(config: Config): Promise<void>;
  /** Ends watches, gives calls under way a moment to finish, and closes the sources and the store. */
  close(): Promise<void>;
}

/** What every stage of the wiring is given. Each stage builds on those before it, and never on a later one. */
interface Ground {
  readonly config: Config;
  readonly clock: Clock;
  readonly log: Logger;
  readonly lifecycle: Lifecycle;
}

type Storage = Awaited<ReturnType<typeof openStorage>>;
type Reading = ReturnType<typeof wireReading>;
type Writing = Awaited<ReturnType<typeof wireWriting>>;

/** What the gRPC and HTTP handlers call. */
export type Parts = Awaited<ReturnType<typeof wire>>;

export async function startGateway(config: Config, options: GatewayOptions = {}): Promise<Gateway> {
  const { clock = systemClock, log = pino({ level: config.log, base: null }, destination(2)) } = options;
  const lifecycle = new Lifecycle(log);
  try {
    const parts = await wire({ config, clock, log, lifecycle });
    await parts.configuration.apply(config);
    startBackgroundWork(parts);

    const { address, httpAddress } = lifecycle.add(await openPorts(parts, config));
    log.info({ address, httpAddress }, "Serving.");
    return {
      address,
      httpAddress,
      log,
      reconfigure: (next) => parts.configuration.apply(next),
      close: () => lifecycle.close(),
    };
  } catch (error) {
    await lifecycle.close();
    throw error;
  }
}

/** The one place where the parts are built and wired. */
async function wire(ground: Ground) {
  const { config, clock, log, lifecycle } = ground;
  const access = await Access.open(config, clock, log);
  const metrics = new Metrics();
  const admission = lifecycle.add(new Admission({ access, calls: metrics.calls, clock, log }));

  const writing = await wireWriting(wireReading(await openStorage(ground)), access);
  const sequencers = lifecycle.add(new Sequencers(writing));
  const configuration = new Reconfiguration({ ...writing, features: [access, sequencers] }, config);

  const parts = {
    ...writing,
    ...wireQueries(writing),
    ...workspaceParts(writing),
    backups: new Backups(writing, () => configuration),
    sequencers,
    configuration,
    access,
    admission,
    metrics,
    // A source that is down leaves the gateway ready. A lost store does not.
    isReady: () => writing.feed.isCurrent,
  };
  for (const reading of readingsOf(parts, writing.cache.budget)) metrics.add(reading);
  return parts;
}

async function openStorage(ground: Ground) {
  const { config, clock, log, lifecycle } = ground;
  const store = lifecycle.add(await openStore(config.store, { directory: config.directory, log, clock }));
  const binaries = lifecycle.add(
    new Binaries({ store, clock, log, gracePeriod: config.binaries.gracePeriod }),
  );

  const indexer = new Indexes({ store, clock, log });
  const indexers = [indexer, ...CONTENT_INDEXERS];
  const repository = lifecycle.add(new Repository({ store, binaries, clock, log, indexers }));

  const journal = new Journal(store);
  const ownWrites = new OwnWriteFilter(clock);
  const feed = lifecycle.add(await ChangeFeed.open({ store, journal, ownWrites, clock, log }));
  return { ...ground, store, binaries, indexer, repository, journal, ownWrites, feed };
}

function wireReading(storage: Storage) {
  const { config, clock, log, lifecycle, store, repository, feed } = storage;
  const sourceWatches = new SourceWatches(storage);
  const cache = new Cache({ maxSize: config.cache.maxSize, feed, watches: sourceWatches, clock });
  const sources = lifecycle.add(
    new Sources({
      ownTree: (workspace) => repository.connector(workspace),
      wrap: (connector, name, settings) => withExtras(connector, name, settings, store),
      added(source) {
        sourceWatches.add(source);
        cache.add(source);
      },
      clock,
      log,
    }),
  );

  const federation = new Federation({ store, sources, cache, clock });
  feed.onTopic(FEDERATION_TOPIC, () => federation.reload());

  const parts = { ...storage, sourceWatches, cache, sources, federation };
  return {
    ...parts,
    projections: new Projections(parts),
    sourceControl: new SourceControl(parts),
    watches: new Watches(parts),
  };
}

async function wireWriting(reading: Reading, access: Access) {
  const content = await openContentRules(reading, reading.lifecycle);
  const lockRule = new LockRule(reading);
  const rules: readonly CommitRule[] = [depthRule(access), lockRule, ...content.rules];
  const commits = new Commits({ ...reading, rules });
  followOutsideChanges(reading);

  return {
    ...reading,
    ...content,
    rules,
    lockRule,
    commits,
    locks: new Locks(reading),
    uploads: new Uploads({ ...reading, commits }),
    namespaces: () => content.registry.current.namespaces,
  };
}

function wireQueries({ config, clock, store, federation, registry, namespaces }: Writing) {
  const queries = new Queries({
    namespaces,
    subtypesOf: (type) => registry.current.subtypesOf(type),
    isQueryableType: (type) => registry.current.definitions.get(type)?.queryable !== false,
    federation,
    clock,
    maxMemory: config.query.maxMemory,
  });
  return { queries, indexes: new DeclaredIndexes({ store, federation }) };
}

function startBackgroundWork(parts: Parts): void {
  const { clock, log, lifecycle, store, journal, configuration } = parts;
  parts.binaries.start();
  parts.repository.start();
  lifecycle.add(parts.indexer.maintenance).start();

  const chores = [
    () => journal.trim(clock.now(), configuration.current.history),
    () => trimReceipts(store, clock.now()),
    () => sweepLocks(store, clock.now()),
  ];
  lifecycle.add({ close: startUpkeep(chores, clock, log) });
}
