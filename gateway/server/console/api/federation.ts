import { z } from "zod";
import type { Projection } from "../../../tree/federation/projection.js";
import type { SourceControl, SourceStatus } from "../../../tree/federation/source-control.js";
import type { Projections } from "../../../tree/projections/projections.js";
import type { RequestDecoder } from "../../grpc/request-decoder.js";
import type { HttpRoute } from "../../http/route.js";
import { jsonRoute } from "./endpoint.js";
import { target } from "./input.js";

const nothing = z.strictObject({});
const mountInput = z.strictObject({
  source: z.string(),
  externalPath: z.string().optional(),
  parent: z.string().optional(),
  alias: z.string().optional(),
  lockTokens: z.array(z.string()).optional(),
});
const unmountInput = z.strictObject({ path: z.string() });
const invalidateInput = z
  .strictObject({ ...target, source: z.string().optional() })
  .refine((fields) => Object.keys(fields).length <= 1, 'give at most one of "path", "key" and "source"');

export function federationRoutes(
  projections: Projections,
  sourceControl: SourceControl,
  decode: RequestDecoder,
): HttpRoute[] {
  return [
    jsonRoute({ method: "GET", path: "/sources", rpc: "ListSources", input: nothing }, (_, call) => {
      const { sources, ...cache } = sourceControl.overview(call);
      return { sources: sources.map(sourceJson), ...cache };
    }),

    jsonRoute({ method: "GET", path: "/mounts", rpc: "ListProjections", input: nothing }, (_, call) => ({
      mounts: projections.list(call).map(mountJson),
    })),

    jsonRoute(
      { method: "POST", path: "/mounts", rpc: "CreateProjection", input: mountInput },
      async (request, call) =>
        mountJson(await projections.create(call, decode.mount(request), request.lockTokens)),
    ),

    jsonRoute(
      { method: "DELETE", path: "/mounts", rpc: "DeleteProjection", input: unmountInput },
      async ({ path }, call) => {
        await projections.delete(call, decode.mountPath(path));
        return {};
      },
    ),

    jsonRoute(
      { method: "POST", path: "/invalidate", rpc: "InvalidateCache", input: invalidateInput },
      async ({ source, ...node }, call) => {
        const path = (node.path ?? node.key) === undefined ? undefined : decode.pathOrKey(node);
        return { evicted: await sourceControl.invalidate(call, { path, source }) };
      },
    ),
  ];
}

/** Field by field, because a source's settings hold its secrets. */
function sourceJson(status: SourceStatus): object {
  const { name, settings, state, error, isWritable, capabilities, watch, counts } = status;
  const { ttl, negativeTtl, staleIfError } = settings.cache;
  const { hits, misses, stale, entries, bytes } = counts;
  return {
    ...{ name, connector: settings.connector, state, error, writable: isWritable, capabilities },
    ...{ watch: watch.state, watchReason: watch.reason, ttl, negativeTtl, staleIfError },
    ...{ hits, misses, stale, cachedEntries: entries, cachedBytes: bytes },
  };
}

function mountJson({ path, source, externalPath, isFromConfiguration }: Projection): object {
  return { path, source, externalPath, configured: isFromConfiguration };
}
