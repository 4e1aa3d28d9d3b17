import { destination, type Logger, pino } from "pino";
import type { Namespaces } from "../model/name.js";
import { Access } from "./access/access.js";
import { Admission } from "./access/admission.js";
import { depthRule } from "./access/shape-limits.js";
import { Backups } from "./backup/backups.js";
import { Binaries } from "./binaries/binaries.js";
import { Cache } from "./cache/cache.js";
import { Echoes } from "./changes/echoes.js";
import { ChangeFeed } from "./changes/feed.js";
import { Journal } from "./changes/journal.js";
import { SourceWatches } from "./changes/source-watches.js";
import { type Clock, systemClock } from "./clock.js";
import { Commits } from "./commit/commits.js";
import { trimReceipts } from "./commit/receipts.js";
import type { CommitRule } from "./commit/rule.js";
import { Uploads } from "./commit/uploads.js";
import type { Config } from "./config/schema.js";
import { CONTENT_INDEXERS, type ContentRules, openContentRules } from "./content-rules.js";
import { followOutsideChanges } from "./extras/follow-outside-changes.js";
import { withExtras } from "./extras/with-extras.js";
import { Federation } from "./federation/federation.js";
import { FEDERATION_TOPIC } from "./federation/projection-records.js";
import { Projections } from "./federation/projections.js";
import { SourceControl } from "./federation/source-control.js";
import { Lifecycle } from "./lifecycle.js";
import { sweepLocks } from "./locks/lock-rows.js";
import { LockRule } from "./locks/lock-rule.js";
import { Locks } from "./locks/locks.js";
import { Metrics } from "./metrics/metrics.js";
import { readingsOf } from "./metrics/readings.js";
import { openPorts } from "./ports.js";
import { DeclaredIndexes } from "./query/indexes/declared-indexes.js";
import { Indexes } from "./query/indexes/indexes.js";
import { Queries } from "./query/queries.js";
import { type Configurable, Reconfiguration } from "./reconfiguration.js";
import type { Indexer } from "./repository/indexer.js";
import { Repository } from "./repository/repository.js";
import { Sequencers } from "./sequencers/sequencers.js";
import { Sources } from "./sources/sources.js";
import { openStore } from "./store/open.js";
import type { Store } from "./store/store.js";
import { startUpkeep } from "./upkeep.js";
import { Watches } from "./watch/watches.js";
import { type WorkspaceParts, workspaceParts } from "./workspaces/workspace-parts.js";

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

/** The operations that gRPC serves, and what features are built on. */
export interface Parts extends WorkspaceParts, ContentRules {
  readonly log: Logger;
  readonly clock: Clock;
  readonly store: Store;
  readonly binaries: Binaries;
  readonly repository: Repository;
  readonly feed: ChangeFeed;
  readonly sources: Sources;
  readonly federation: Federation;
  readonly projections: Projections;
  readonly sourceControl: SourceControl;
  readonly rules: readonly CommitRule[];
  readonly commits: Commits;
  readonly uploads: Uploads;
  readonly locks: Locks;
  readonly lockRule: LockRule;
  readonly watches: Watches;
  readonly sequencers: Sequencers;
  readonly queries: Queries;
  readonly indexes: DeclaredIndexes;
  readonly backups: Backups;
  readonly namespaces: () => Namespaces;
  readonly access: Access;
  readonly admission: Admission;
  readonly metrics: Metrics;
  /** A source that is down leaves the gateway ready. A lost store does not. */
  readonly isReady: () => boolean;
}

/** The one place where the parts are built and wired. */
export async function startGateway(config: Config, options: GatewayOptions = {}): Promise<Gateway> {
  const { clock = systemClock, log = pino({ level: config.log, base: null }, destination(2)) } = options;
  const lifecycle = new Lifecycle(log);
  try {
    // Who is served.
    const access = await Access.open(config, clock, log);
    const metrics = new Metrics();
    const admission = lifecycle.add(new Admission({ access, calls: metrics.calls, clock, log }));

    // What is stored.
    const store = lifecycle.add(await openStore(config.store, { directory: config.directory, log, clock }));
    const binaries = lifecycle.add(
      new Binaries({ store, clock, log, gracePeriod: config.binaries.gracePeriod }),
    );
    const indexes = new Indexes({ store, clock, log });
    const indexers: Indexer[] = [indexes, ...CONTENT_INDEXERS];
    const repository = lifecycle.add(new Repository({ store, binaries, clock, log, indexers }));

    // What has changed.
    const journal = new Journal(store);
    const echoes = new Echoes(clock);
    const feed = lifecycle.add(await ChangeFeed.open({ store, journal, echoes, clock, log }));
    const sourceWatches = new SourceWatches({ feed, echoes, clock, log });

    // Reading.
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
    const projections = new Projections({ federation, sources, repository, feed });
    const sourceControl = new SourceControl({ federation, sources, sourceWatches, cache });
    const watches = new Watches({ federation, feed, journal, sourceWatches, clock });
    const content = await openContentRules(
      { store, binaries, repository, federation, feed, clock },
      lifecycle,
    );
    const namespaces = () => content.registry.current.namespaces;
    const subtypesOf = (type: string) => content.registry.current.subtypesOf(type);
    const queries = new Queries({
      namespaces,
      subtypesOf,
      isQueryableType: (type) => content.registry.current.definitions.get(type)?.queryable !== false,
      federation,
      clock,
      maxMemory: config.query.maxMemory,
    });

    // Writing.
    const locks = new Locks({ federation, repository, store, feed, clock });
    const lockRule = new LockRule({ federation, repository, clock });
    const rules: CommitRule[] = [depthRule(access), lockRule, ...content.rules];
    const commits = new Commits({ federation, repository, binaries, store, feed, echoes, rules, clock });
    const uploads = new Uploads({ federation, commits, binaries, clock });
    followOutsideChanges({ feed, sources, store, log });

    const sequencers = lifecycle.add(
      new Sequencers({ store, repository, feed, federation, watches, sourceWatches, clock, log }),
    );

    const parts: Parts = {
      ...{ access, admission, metrics, isReady: () => feed.isCurrent },
      ...{ log, clock, store, binaries, repository, feed, sources, federation },
      ...{ projections, sourceControl, commits, uploads, watches, queries },
      indexes: new DeclaredIndexes({ store, federation }),
      ...{ locks, lockRule },
      sequencers,
      backups: new Backups({ store, repository, feed, sources, clock, log }, () => configuration),
      ...content,
      ...workspaceParts({
        ...content,
        store,
        binaries,
        repository,
        federation,
        feed,
        locks,
        lockRule,
        rules,
        clock,
      }),
      rules,
      namespaces,
    };

    for (const reading of readingsOf(parts, cache.budget)) metrics.add(reading);

    const features: Configurable[] = [access, sequencers];
    const configuration = new Reconfiguration(
      { sources, federation, projections, cache, features, clock, log },
      config,
    );
    await configuration.apply(config);

    binaries.start();
    repository.start();
    lifecycle.add(indexes.maintenance).start();
    const chores = [
      () => journal.trim(clock.now(), configuration.current.history),
      () => trimReceipts(store, clock.now()),
      () => sweepLocks(store, clock.now()),
    ];
    lifecycle.add({ close: startUpkeep(chores, clock, log) });

    const { address, httpAddress } = lifecycle.add(await openPorts(parts, config));
    log.info({ address, httpAddress }, "Serving.");
    return {
      address,
      httpAddress,
      log,
      reconfigure: (next) => configuration.apply(next),
      close: () => lifecycle.close(),
    };
  } catch (error) {
    await lifecycle.close();
    throw error;
  }
}
