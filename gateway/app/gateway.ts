import type { Logger } from "pino";
import { type Clock, systemClock } from "../base/clock.js";
import { Lifecycle } from "../base/lifecycle.js";
import { startUpkeep } from "../base/upkeep.js";
import { sweepLocks } from "../features/locks/lock-rows.js";
import { AccessControl } from "../server/access/access-control.js";
import { Admission } from "../server/access/admission.js";
import type { MountsOf } from "../server/access/role-caller.js";
import { Metrics } from "../server/metrics/metrics.js";
import { stateMetrics } from "../server/metrics/state-metrics.js";
import type { Journal } from "../sources/changes/journal.js";
import { trimReceipts } from "../tree/commit/receipts.js";
import type { Config } from "./config/schema.js";
import type { Features } from "./features.js";
import { openLog } from "./log.js";
import { openPorts } from "./ports.js";
import { Reconfiguration } from "./reconfiguration.js";
import { type Environment, openFeatures, openSources, openStorage, type StorageLayer } from "./wiring.js";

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
  const mountsOf: MountsOf = (workspace) => features.federation.findMounts(workspace);
  const access = await AccessControl.open(config, { clock, log, mountsOf });
  const metrics = new Metrics();
  const admission = lifecycle.add(new Admission({ access, calls: metrics.calls, clock, log }));

  const storage = await openStorage(environment);
  const sourcesLayer = await openSources(environment, storage);
  const { sources, cache, feed, journal } = sourcesLayer;
  const features: Features = await openFeatures(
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
  for (const metric of stateMetrics(observed)) metrics.add(metric);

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
