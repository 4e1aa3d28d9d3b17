import type { Logger } from "pino";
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
import { openLog } from "./log.js";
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
import type { Features } from "./features.js";
import { RequestDecoder } from "../server/grpc/request-decoder.js";
import type { Store } from "../storage/store/store.js";
import type { Namespaces } from "../../model/name.js";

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
interface Environment {
  readonly config: Config;
  readonly clock: Clock;
  readonly log: Logger;
  readonly lifecycle: Lifecycle;
}

interface StorageLayer {
  readonly store: Store;
  readonly binaries: Binaries;
  readonly indexer: Indexes;
  readonly repository: Repository;
}

interface SourcesLayer {
  readonly journal: Journal;
  readonly ownWrites: OwnWriteFilter;
  readonly feed: ChangeFeed;
  readonly sourceWatches: SourceWatches;
  readonly cache: Cache;
  readonly sources: Sources;
}

export async function startGateway(config: Config, options: GatewayOptions = {}): Promise<Gateway> {
  const { clock = systemClock } = options;
  const log = openLog(config.log, options.log);
  const lifecycle = new Lifecycle(log);
  try {
    return await start({ config, clock, log, lifecycle });
  } catch (error) {
    await lifecycle.close();
    throw error;
  }
}

async function start(environment: Environment): Promise<Gateway> {
  const { config, clock, log, lifecycle } = environment;
  const access = await Access.open(config, clock, log);
  const metrics = new Metrics();
  const admission = lifecycle.add(new Admission({ access, calls: metrics.calls, clock, log }));

  const storage = await openStorage(environment);
  const sourcesLayer = await openSources(environment, storage);
  const { sources, cache, feed, journal } = sourcesLayer;
  const features = await openFeatures(
    environment,
    storage,
    sourcesLayer,
    access,
    metrics,
    () => configuration,
  );

  const { federation, projections, sourceControl, watches, sequencers } = features;
  const observed = {
    sources,
    sourceControl,
    federation,
    feed,
    watches,
    sequencers,
    cacheBudget: cache.budget,
  };
  for (const reading of readingsOf(observed)) metrics.add(reading);

  const configuration: Reconfiguration = new Reconfiguration(
    { sources, federation, projections, cache, features: [access, sequencers], clock, log },
    config,
  );
  await configuration.apply(config);
  startBackgroundWork(environment, storage, journal, configuration);

  const { address, httpAddress } = lifecycle.add(
    await openPorts(features, config, { access, admission, log }),
  );
  log.info({ address, httpAddress }, "Serving.");
  return {
    address,
    httpAddress,
    log,
    reconfigure: (next) => configuration.apply(next),
    close: () => lifecycle.close(),
  };
}

async function openStorage({ config, clock, log, lifecycle }: Environment): Promise<StorageLayer> {
  const store = lifecycle.add(await openStore(config.store, { directory: config.directory, log, clock }));
  const binaries = lifecycle.add(
    new Binaries({ store, clock, log, gracePeriod: config.binaries.gracePeriod }),
  );

  const indexer = new Indexes({ store, clock, log });
  const indexers = [indexer, ...CONTENT_INDEXERS];
  const repository = lifecycle.add(new Repository({ store, binaries, clock, log, indexers }));
  return { store, binaries, indexer, repository };
}

async function openSources(
  { config, clock, log, lifecycle }: Environment,
  { store, repository }: StorageLayer,
): Promise<SourcesLayer> {
  const journal = new Journal(store);
  const ownWrites = new OwnWriteFilter(clock);
  const feed = lifecycle.add(await ChangeFeed.open({ store, journal, ownWrites, clock, log }));

  const sourceWatches = new SourceWatches({ feed, ownWrites, clock, log });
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
  return { journal, ownWrites, feed, sourceWatches, cache, sources };
}

async function openFeatures(
  { config, clock, log, lifecycle }: Environment,
  { store, binaries, repository }: StorageLayer,
  { journal, ownWrites, feed, sourceWatches, cache, sources }: SourcesLayer,
  access: Access,
  metrics: Metrics,
  configuration: () => Reconfiguration,
): Promise<Features> {
  const federation = new Federation({ store, sources, cache, clock });
  feed.onTopic(FEDERATION_TOPIC, () => federation.reload());
  const watches = new Watches({ federation, feed, journal, sourceWatches, clock });

  const content = await openContentRules({ store, binaries, repository, federation, feed, clock }, lifecycle);
  const { registry, types, referrers, schemas, judgeDraft } = content;
  const namespaces = (): Namespaces => registry.current.namespaces;

  const lockRule = new LockRule({ federation, repository, clock });
  const rules: readonly CommitRule[] = [depthRule(access), lockRule, ...content.rules];
  const commitParts = { federation, repository, binaries, store, feed, ownWrites, rules, clock };
  const commits = new Commits(commitParts);
  const locks = new Locks({ federation, repository, store, feed, clock });
  const draftParts = { ...commitParts, commits, lockRule, judgeDraft };
  followOutsideChanges({ feed, sources, store, log });

  return {
    clock,
    feed,

    federation,
    projections: new Projections({ federation, sources, repository, feed }),
    sourceControl: new SourceControl({ federation, sources, sourceWatches, cache }),
    watches,
    commits,
    uploads: new Uploads({ federation, commits, binaries, clock }),

    locks,
    types,
    referrers,
    schemas,
    ...workspaceParts({ ...draftParts, locks }),
    transfer: { ...draftParts, access, registry, namespaces },
    queries: new Queries({
      namespaces,
      subtypesOf: (type) => registry.current.subtypesOf(type),
      isQueryableType: (type) => registry.current.definitions.get(type)?.queryable !== false,
      federation,
      clock,
      maxMemory: config.query.maxMemory,
    }),
    indexes: new DeclaredIndexes({ store, federation }),
    sequencers: lifecycle.add(
      new Sequencers({ store, federation, repository, feed, watches, sourceWatches, clock, log }),
    ),
    backups: new Backups({ store, repository, feed, sources, clock, log }, configuration),

    access,
    decode: new RequestDecoder(namespaces, access),
    metrics,
    // A source that is down leaves the gateway ready. A lost store does not.
    isReady: () => feed.isCurrent,
  };
}

function startBackgroundWork(
  { clock, log, lifecycle }: Environment,
  { store, binaries, indexer, repository }: StorageLayer,
  journal: Journal,
  configuration: Reconfiguration,
): void {
  binaries.start();
  repository.start();
  lifecycle.add(indexer.maintenance).start();

  const chores = [
    () => journal.trim(clock.now(), configuration.current.history),
    () => trimReceipts(store, clock.now()),
    () => sweepLocks(store, clock.now()),
  ];
  lifecycle.add({ close: startUpkeep(chores, clock, log) });
}
