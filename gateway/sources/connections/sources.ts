import { isDeepStrictEqual } from "node:util";
import type { Logger } from "pino";
import { CallSite } from "../../../connectors/sdk/call-site.js";
import { checkConnector } from "../../../connectors/sdk/check.js";
import type { CheckedConnector } from "../../../connectors/sdk/checked-connector.js";
import type { ConnectorLog } from "../../../connectors/sdk/define.js";
import { GraftwayError, quote, redact } from "../../../model/error.js";
import { LOCAL } from "../../../model/key.js";
import type { Clock } from "../../base/clock.js";
import type { SourceConfig, SourcesConfig } from "./settings.js";
import { Source, type SourceSettings } from "./source.js";

// Every change to an own tree passes through the change feed, so its entries need no expiry.
const OWN_TREE: SourceSettings = {
  connector: LOCAL,
  queryable: true,
  watch: false,
  timeout: 30_000,
  maxCalls: 16_384,
  cache: { ttl: Infinity, negativeTtl: Infinity, staleIfError: 0 },
};

interface SourcesParts {
  readonly ownTree: (workspace: string) => CheckedConnector;
  /** Adds the gateway's layers to a configured source's connector. */
  readonly wrap: (connector: CheckedConnector, name: string, config: SourceConfig) => CheckedConnector;
  /** Told of each source as it is added. Its `closing` signal tells of its end. */
  readonly added: (source: Source) => void;
  readonly clock: Clock;
  readonly log: Logger;
}

/** The id of a workspace's own tree among the sources. No configured source has a slash in its name. */
export function ownTreeId(workspace: string): string {
  return `${LOCAL}/${workspace}`;
}

export function isOwnTreeId(id: string): boolean {
  return id.includes("/");
}

/** The open sources: those that the operator configured, and an own tree for each workspace. */
export class Sources {
  readonly #open = new Map<string, Source>();
  readonly #configs = new Map<string, SourceConfig>();
  /** A path stays hidden until the gateway stops: the store is still in use, and an old key is still a secret. */
  readonly #hiddenPaths = new Set<string>();
  /** The names of the sources whose connectors have asked for the hidden paths. */
  readonly #hiding = new Set<string>();

  constructor(private readonly parts: SourcesParts) {}

  byId(id: string): Source | undefined {
    return this.#open.get(id);
  }

  find(name: string, workspace: string): Source | undefined {
    if (name === LOCAL) return this.ownTree(workspace);
    return this.#configs.has(name) ? this.#open.get(name) : undefined;
  }

  get(name: string, workspace: string): Source {
    const source = this.find(name, workspace);
    if (source) return source;

    const known = [LOCAL, ...this.#configs.keys()].join(", ");
    throw new GraftwayError("not-found", `There is no source ${quote(name)}. The sources are: ${known}.`, {
      reason: "NO_SUCH_SOURCE",
    });
  }

  configured(): Source[] {
    return [...this.#open.values()].filter((source) => source.name !== LOCAL);
  }

  isWritable(source: Source): boolean {
    return source.name === LOCAL || this.#configs.get(source.name)?.writable === true;
  }

  ownTree(workspace: string): Source {
    const id = ownTreeId(workspace);
    return this.#open.get(id) ?? this.#add(this.#openOwnTree(workspace));
  }

  /** Opens what is new and reopens what changed. Returns the sources that it replaced, still open, to be closed. */
  configure(all: SourcesConfig): Source[] {
    const { sources, hiddenPaths } = all;
    const hidesMore = hiddenPaths.some((path) => !this.#hiddenPaths.has(path));
    for (const path of hiddenPaths) this.#hiddenPaths.add(path);

    const retired: Source[] = [];
    for (const source of this.configured()) {
      const next = Object.hasOwn(sources, source.name) ? sources[source.name] : undefined;
      if (next && this.#staysOpen(source.name, next) && !(hidesMore && this.#hiding.has(source.name))) {
        source.settings = next;
      } else {
        retired.push(source);
        this.#open.delete(source.id);
        this.#hiding.delete(source.name);
      }
    }

    this.#configs.clear();
    for (const [name, config] of Object.entries(sources)) {
      this.#configs.set(name, config);
      if (!this.#open.has(name)) this.#add(this.#openConfigured(name, config, all));
    }
    return retired;
  }

  /** Runs `work` on a source of a configuration that is not in force yet, opening it for that time if need be. */
  async borrow(name: string, all: SourcesConfig, work: (source: Source) => Promise<void>): Promise<void> {
    const settings = Object.hasOwn(all.sources, name) ? all.sources[name] : undefined;
    if (!settings) return;

    const running = this.#open.get(name);
    if (running && this.#staysOpen(name, settings)) return work(running);

    const source = this.#openConfigured(name, settings, all);
    await work(source).finally(() => source.close());
  }

  async close(): Promise<void> {
    await Promise.all([...this.#open.values()].map((source) => source.close()));
  }

  #staysOpen(name: string, next: SourceConfig): boolean {
    return isDeepStrictEqual(identityOf(next), identityOf(this.#configs.get(name)));
  }

  #add(source: Source): Source {
    this.#open.set(source.id, source);
    this.parts.added(source);
    return source;
  }

  #openOwnTree(workspace: string): Source {
    const { ownTree, clock } = this.parts;
    const log = this.parts.log.child({ source: LOCAL });
    const open = () => Promise.resolve(ownTree(workspace));
    return new Source({ id: ownTreeId(workspace), name: LOCAL, settings: OWN_TREE, open, clock, log });
  }

  #openConfigured(name: string, config: SourceConfig, all: SourcesConfig): Source {
    const { wrap, clock } = this.parts;
    const log = this.parts.log.child({ source: name });
    const label = `source "${name}" (connector ${config.definition.name})`;
    const hiddenPaths = () => {
      this.#hiding.add(name);
      return [...new Set([...this.#hiddenPaths, ...all.hiddenPaths])];
    };

    async function open(signal: AbortSignal): Promise<CheckedConnector> {
      try {
        const context = {
          source: name,
          directory: all.directory,
          hiddenPaths,
          log: connectorLog(log),
          signal,
        };
        const opened = await config.definition.open(config.checkedOptions, context);
        return wrap(checkConnector(opened, label), name, config);
      } catch (error) {
        throw new CallSite(label, "open", signal).failure(error);
      }
    }
    return new Source({ id: name, name, settings: config, open, clock, log });
  }
}

/** What cannot change while a source stays open. A new TTL or timeout keeps its connection and its content. */
function identityOf(config: SourceConfig | undefined): unknown {
  return config && [config.connector, config.options, config.writable, config.extraProperties, config.watch];
}

function connectorLog(log: Logger): ConnectorLog {
  const at = (level: keyof ConnectorLog) => (message: unknown) => log[level](redact(String(message)));
  return { debug: at("debug"), info: at("info"), warn: at("warn"), error: at("error") };
}
