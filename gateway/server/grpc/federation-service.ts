import { lifetimeToWire } from "../../../proto/convert/time.js";
import * as wire from "../../../proto/gen/graftway/v1/federation_service.js";
import type { Projection } from "../../tree/federation/projection.js";
import type { SourceControl, SourceStatus } from "../../tree/federation/source-control.js";
import type { Projections } from "../../tree/projections/projections.js";
import type { RequestDecoder } from "./request-decoder.js";
import { type GrpcRoute, unary } from "./route.js";

const methods = wire.FederationServiceService;

const STATES = {
  connecting: wire.SourceState.CONNECTING,
  up: wire.SourceState.UP,
  down: wire.SourceState.DOWN,
};
const WATCH_STATES = {
  live: wire.WatchState.LIVE,
  degraded: wire.WatchState.DEGRADED,
  off: wire.WatchState.OFF,
};

export function federationService(
  projections: Projections,
  sourceControl: SourceControl,
  decode: RequestDecoder,
): GrpcRoute[] {
  return [
    unary(methods.listSources, (_, call) => {
      const { sources, cacheBytes, cacheMaxBytes } = sourceControl.overview(call);
      return {
        sources: sources.map(sourceToWire),
        cacheBytes: BigInt(cacheBytes),
        cacheMaxBytes: BigInt(cacheMaxBytes),
      };
    }),

    unary(methods.listProjections, (_, call) => ({
      projections: projections.list(call).map(projectionToWire),
    })),

    unary(methods.createProjection, async (request, call) => ({
      projection: projectionToWire(await projections.create(call, decode.mount(request), request.lockTokens)),
    })),

    unary(methods.deleteProjection, async ({ path }, call) => {
      await projections.delete(call, decode.mountPath(path));
      return {};
    }),

    unary(methods.invalidateCache, async ({ target }, call) => {
      const what =
        target?.$case === "source" ? { source: target.value } : { path: target && decode.target(target) };
      return { evicted: BigInt(await sourceControl.invalidate(call, what)) };
    }),
  ];
}

function sourceToWire(status: SourceStatus): wire.Source {
  const { name, settings, state, error = "", isWritable, capabilities, watch, counts } = status;
  return {
    name,
    connector: settings.connector,
    state: STATES[state],
    error,
    writable: isWritable,
    capabilities: [...capabilities],
    watchState: WATCH_STATES[watch.state],
    watchReason: watch.reason ?? "",
    ttl: lifetimeToWire(settings.cache.ttl),
    negativeTtl: lifetimeToWire(settings.cache.negativeTtl),
    staleIfError: lifetimeToWire(settings.cache.staleIfError),
    hits: BigInt(counts.hits),
    misses: BigInt(counts.misses),
    stale: BigInt(counts.stale),
    cachedEntries: BigInt(counts.entries),
    cachedBytes: BigInt(counts.bytes),
  };
}

function projectionToWire(projection: Projection): wire.Projection {
  const { workspace, source, externalPath, path, isFromConfiguration } = projection;
  return {
    workspace,
    source,
    path: path.toString(),
    externalPath: externalPath.toString(),
    parent: path.ancestor(1).toString(),
    alias: path.name,
    configured: isFromConfiguration,
  };
}
