import { isDeepStrictEqual } from "node:util";
import type { Logger } from "pino";
import { KeyedMutex } from "../../model/async/keyed-mutex.js";
import type { Clock } from "../base/clock.js";
import type { Cache } from "../sources/cache/cache.js";
import type { SourcesConfig } from "../sources/connections/settings.js";
import type { Sources } from "../sources/connections/sources.js";
import type { Federation } from "../tree/federation/federation.js";
import { projectionOf } from "../tree/federation/projection.js";
import { refuseHiddenChildren, warnOfHiddenChildren } from "../tree/projections/hidden-children.js";
import type { Projections } from "../tree/projections/projections.js";
import { withHiddenPaths } from "./config/hidden-paths.js";
import type { Config } from "./config/schema.js";

const NEED_RESTART = ["listen", "http", "store", "binaries", "query"] as const;

/** A feature that has settings. `prepare` may refuse them; the function that it returns applies them. */
interface Configurable {
  prepare(config: Config): Promise<() => void> | (() => void);
}

interface ReconfigurationParts {
  readonly sources: Sources;
  readonly federation: Federation;
  readonly projections: Projections;
  readonly cache: Cache;
  readonly features: readonly Configurable[];
  readonly clock: Clock;
  readonly log: Logger;
}

/** Applies a configuration while the gateway serves. Every check that can refuse it runs before anything changes. */
export class Reconfiguration {
  readonly #mutex = new KeyedMutex();

  constructor(
    private readonly parts: ReconfigurationParts,
    public current: Config,
  ) {}

  apply(config: Config): Promise<void> {
    return this.#mutex.runExclusive(["configuration"], () => this.#apply(withHiddenPaths(config)));
  }

  async #apply(config: Config & SourcesConfig): Promise<void> {
    const { sources, federation, projections, cache, features, log } = this.parts;
    const configured = config.projections.map((projection) => projectionOf(projection, true));
    const prepared = await Promise.all(features.map(async (feature) => feature.prepare(config)));
    await refuseHiddenChildren(await federation.preview(configured), config, this.parts);
    await projections.prepare(configured);

    for (const warning of config.warnings) log.warn(warning);
    const waiting = NEED_RESTART.filter((key) => !isDeepStrictEqual(config[key], this.current[key]));
    if (waiting.length > 0) log.warn(`A change to ${waiting.join(" and ")} takes effect at the next start.`);
    if (config.log !== this.current.log) log.level = config.log;
    this.current = config;

    cache.budget.resize(config.cache.maxSize);
    const before = sources.configured();
    const retired = sources.configure(config);
    const added = sources.configured().filter((source) => !before.includes(source));
    federation.rebuild();
    try {
      await projections.apply(
        configured,
        [...retired, ...added].map(({ name }) => name),
      );
      void warnOfHiddenChildren(federation, sources, log);
    } finally {
      for (const applyPrepared of prepared) applyPrepared();
      await Promise.all(retired.map((source) => source.close()));
    }
  }
}
