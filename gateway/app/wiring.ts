import type { Logger } from "pino";
import type { Namespaces } from "../../model/name.js";
import type { Clock } from "../base/clock.js";
import type { Lifecycle } from "../base/lifecycle.js";
import { Backups } from "../features/backup/backups.js";
import { LockRule } from "../features/locks/lock-rule.js";
import { Locks } from "../features/locks/locks.js";
import { DeclaredIndexes } from "../features/query/declared-indexes.js";
import { Queries } from "../features/query/queries.js";
import { referenceIndexer } from "../features/references/reference-index.js";
import { Referrers } from "../features/references/referrers.js";
import { dropFileRecords } from "../features/sequencers/records.js";
import { Sequencers } from "../features/sequencers/sequencers.js";
import { TypeRegistry, TYPES_TOPIC } from "../features/types/registry.js";
import { Types } from "../features/types/types.js";
import { Bindings } from "../features/validation/binding.js";
import { SchemaChecker } from "../features/validation/checker.js";
import { Schemas } from "../features/validation/schemas.js";
import type { IsA } from "../features/validation/subject.js";
import { Versions } from "../features/versions/versions.js";
import { Clones } from "../features/workspaces/clones.js";
import { Merges } from "../features/workspaces/merges.js";
import { Workspaces } from "../features/workspaces/workspaces.js";
import type { AccessControl } from "../server/access/access-control.js";
import { RequestDecoder } from "../server/grpc/request-decoder.js";
import type { Metrics } from "../server/metrics/metrics.js";
import { Cache } from "../sources/cache/cache.js";
import { ChangeFeed } from "../sources/changes/feed.js";
import { Journal } from "../sources/changes/journal.js";
import { OwnWriteFilter } from "../sources/changes/own-write-filter.js";
import { SourceWatches } from "../sources/changes/source-watches.js";
import { Sources } from "../sources/connections/sources.js";
import { followOutsideChanges } from "../sources/extras/follow-outside-changes.js";
import { withExtras } from "../sources/extras/with-extras.js";
import { Binaries } from "../storage/binaries/binaries.js";
import { Indexes } from "../storage/indexes/indexes.js";
import { usageIndexer } from "../storage/indexes/type-usage.js";
import { Repository } from "../storage/repository/repository.js";
import { openStore } from "../storage/store/open.js";
import type { Store } from "../storage/store/store.js";
import { Commits } from "../tree/commit/commits.js";
import type { DepthLimits } from "../tree/commit/depth-rule.js";
import { OwnTreeCommits } from "../tree/commit/own-commit.js";
import { Uploads } from "../tree/commit/uploads.js";
import { Federation } from "../tree/federation/federation.js";
import { FEDERATION_TOPIC } from "../tree/federation/projection-records.js";
import { SourceControl } from "../tree/federation/source-control.js";
import { Projections } from "../tree/projections/projections.js";
import { Watches } from "../tree/watch/watches.js";
import { projectedPaths } from "./config/projections.js";
import type { Config } from "./config/schema.js";
import type { Features } from "./features.js";
import type { Reconfiguration } from "./reconfiguration.js";
import { commitRules } from "./rules.js";

/** What every stage of the wiring is given. Each stage builds on those before it, and never on a later one. */
export interface Environment {
  readonly config: Config;
  readonly clock: Clock;
  readonly log: Logger;
  readonly lifecycle: Lifecycle;
}

export interface StorageLayer {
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

export async function openStorage({ config, clock, log, lifecycle }: Environment): Promise<StorageLayer> {
  const store = lifecycle.add(await openStore(config.store, { directory: config.directory, log, clock }));
  const binaries = lifecycle.add(
    new Binaries({ store, clock, log, gracePeriod: config.binaries.gracePeriod }),
  );

  const indexer = new Indexes({ store, clock, log });
  const indexers = [indexer, usageIndexer, referenceIndexer];
  const repository = lifecycle.add(new Repository({ store, binaries, clock, log, indexers }));
  return { store, binaries, indexer, repository };
}

export async function openSources(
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

export async function openFeatures(
  { config, clock, log, lifecycle }: Environment,
  { store, binaries, repository }: StorageLayer,
  { journal, ownWrites, feed, sourceWatches, cache, sources }: SourcesLayer,
  access: AccessControl,
  metrics: Metrics,
  configuration: () => Reconfiguration,
): Promise<Features> {
  const federation = new Federation({ store, sources, cache, clock });
  feed.onTopic(FEDERATION_TOPIC, () => federation.reload());
  const watches = new Watches({ federation, feed, journal, sourceWatches, clock });

  const registry = new TypeRegistry(store);
  feed.onTopic(TYPES_TOPIC, () => registry.reload());
  await registry.reload();
  const namespaces = (): Namespaces => registry.current.namespaces;

  const bindings = new Bindings();
  const checker = lifecycle.add(new SchemaChecker(clock));
  const isA: IsA = (type, supertype) => registry.current.lineageOf(type).has(supertype);
  const limits = (): DepthLimits => access.limits;
  const lockRule = new LockRule(clock);
  const rules = commitRules({
    limits,
    lockRule,
    types: { registry, repository, clock },
    validation: { bindings, checker, binaries, isA },
  });
  const ownTree = new OwnTreeCommits({ federation, repository, store, feed, rules });
  const commits = new Commits({
    federation,
    ownTree,
    repository,
    binaries,
    store,
    feed,
    ownWrites,
    rules,
    clock,
  });

  const locks = new Locks({ federation, repository, store, feed, clock });
  const clones = new Clones({ federation, ownTree, repository, store, clock });
  const versions = new Versions({
    federation,
    ownTree,
    repository,
    store,
    binaries,
    clones,
    lockRule,
    sequencerRules: () => access.config.sequencers,
    clock,
  });
  const data = [bindings, locks, versions, { dropWorkspace: dropFileRecords }];
  followOutsideChanges({ feed, sources, store, log });

  return {
    clock,
    feed,

    federation,
    projections: new Projections({ federation, sources, repository, feed, ownTree, limits, log }),
    sourceControl: new SourceControl({ federation, sources, sourceWatches, cache }),
    watches,
    commits,
    uploads: new Uploads({ federation, commits, binaries, clock }),

    locks,
    types: new Types({ registry, repository, federation, feed }),
    referrers: new Referrers({ federation, repository, store }),
    schemas: new Schemas({ bindings, checker, isA, federation, store }),
    workspaces: new Workspaces({ federation, repository, store, feed, clones, data, clock }),
    clones,
    merges: new Merges({ federation, ownTree, repository, store }),
    versions,
    transfer: { federation, ownTree, commits, repository, store, feed, binaries, registry, namespaces },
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
      new Sequencers({ store, federation, repository, ownTree, watches, sourceWatches, clock, log }),
    ),
    backups: new Backups({
      store,
      repository,
      feed,
      sources,
      clock,
      log,
      projectedPaths: () => projectedPaths(configuration().current),
      reapplyConfiguration: () => configuration().apply(configuration().current),
    }),

    access,
    decode: new RequestDecoder(namespaces, access),
    metrics,
    // A source that is down leaves the gateway ready. A lost store does not.
    isReady: () => feed.isCurrent,
  };
}
