import { GraftwayError } from "../../model/error.js";
import type { Path } from "../../model/path.js";
import { lifetimeFromWire } from "../../proto/convert/time.js";
import * as wire from "../../proto/gen/graftway/v1/federation_service.js";
import type { Connection } from "./connection.js";
import type { CallOptions } from "./options.js";
import { type Target, targetOf } from "./values.js";

export interface Source {
  readonly name: string;
  readonly connector: string;
  readonly state: "connecting" | "up" | "down";
  /** Why it is down. */
  readonly error?: string;
  readonly writable: boolean;
  readonly capabilities: readonly string[];
  /** Whether outside changes are seen at once. */
  readonly watch: "live" | "degraded" | "off";
  readonly watchReason?: string;
  /** These three are in milliseconds; Infinity is forever. */
  readonly ttl: number;
  readonly negativeTtl: number;
  readonly staleIfError: number;
  readonly hits: number;
  readonly misses: number;
  readonly stale: number;
  readonly cachedEntries: number;
  readonly cachedBytes: number;
}

export interface Sources {
  readonly sources: readonly Source[];
  readonly cacheBytes: number;
  readonly cacheMaxBytes: number;
}

export interface Projection {
  readonly workspace: string;
  readonly path: string;
  readonly source: string;
  readonly externalPath: string;
  readonly parent: string;
  readonly alias: string;
  /** It comes from the configuration, and can be removed only there. */
  readonly configured: boolean;
}

export interface MountOptions extends CallOptions {
  /** For the locks that cover the missing nodes of `parent`. */
  readonly lockTokens?: readonly string[];
  /** The node of the source to attach. Default: its root. */
  readonly externalPath?: string | Path;
  /** Where to attach it. Default: the root. */
  readonly parent?: string | Path;
  /** Default: the last name of `externalPath`, or the source's name for its root. */
  readonly alias?: string;
}

const service = wire.FederationServiceService;

/** The sources, and where they appear in the tree. */
export class Federation {
  constructor(private readonly connection: Connection) {}

  async sources(options?: CallOptions): Promise<Sources> {
    const { workspace } = this.connection;
    const reply = await this.connection.callWithRetry(service.listSources, { workspace }, options);
    return {
      sources: reply.sources.map(sourceOf),
      cacheBytes: Number(reply.cacheBytes),
      cacheMaxBytes: Number(reply.cacheMaxBytes),
    };
  }

  async mounts(options?: CallOptions): Promise<Projection[]> {
    const { workspace } = this.connection;
    const reply = await this.connection.callWithRetry(service.listProjections, { workspace }, options);
    return reply.projections;
  }

  async mount(source: string, options: MountOptions = {}): Promise<Projection> {
    const request = {
      source,
      externalPath: String(options.externalPath ?? ""),
      parent: String(options.parent ?? ""),
      alias: options.alias ?? "",
      lockTokens: [...(options.lockTokens ?? [])],
      workspace: this.connection.workspace,
    };
    const { projection } = await this.connection.call(service.createProjection, request, options);
    if (!projection) throw new GraftwayError("internal", "The gateway's reply has no projection.");
    return projection;
  }

  /** It never deletes data. */
  async unmount(path: string | Path, options?: CallOptions): Promise<void> {
    const { workspace } = this.connection;
    await this.connection.call(service.deleteProjection, { path: String(path), workspace }, options);
  }

  /** Evicts a subtree, a whole source, or everything from the cache, and says how many entries went. */
  async invalidate(what?: Target | { readonly source: string }, options?: CallOptions): Promise<number> {
    const request = { target: evictionOf(what), workspace: this.connection.workspace };
    const { evicted } = await this.connection.callWithRetry(service.invalidateCache, request, options);
    return Number(evicted);
  }
}

function evictionOf(what?: Target | { readonly source: string }): wire.InvalidateCacheRequest["target"] {
  if (what === undefined) return undefined;
  if (typeof what === "object" && "source" in what) return { $case: "source", value: what.source };
  return targetOf(what);
}

function sourceOf(source: wire.Source): Source {
  return {
    name: source.name,
    connector: source.connector,
    state: stateOf(source.state),
    error: source.error || undefined,
    writable: source.writable,
    capabilities: source.capabilities,
    watch: watchStateOf(source.watchState),
    watchReason: source.watchReason || undefined,
    ttl: lifetimeFromWire(source.ttl),
    negativeTtl: lifetimeFromWire(source.negativeTtl),
    staleIfError: lifetimeFromWire(source.staleIfError),
    hits: Number(source.hits),
    misses: Number(source.misses),
    stale: Number(source.stale),
    cachedEntries: Number(source.cachedEntries),
    cachedBytes: Number(source.cachedBytes),
  };
}

function stateOf(state: wire.SourceState): Source["state"] {
  if (state === wire.SourceState.UP) return "up";
  return state === wire.SourceState.CONNECTING ? "connecting" : "down";
}

function watchStateOf(state: wire.WatchState): Source["watch"] {
  if (state === wire.WatchState.LIVE) return "live";
  return state === wire.WatchState.DEGRADED ? "degraded" : "off";
}
