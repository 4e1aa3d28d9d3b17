import { z } from "zod";
import { GraftwayError } from "../../../../model/error.js";
import type { Path } from "../../../../model/path.js";
import type { Operation } from "../../access/served-call.js";
import type { Projection } from "../../../tree/federation/projection.js";
import type { SourceStatus } from "../../../tree/federation/source-control.js";
import type { Parts } from "../../../app/gateway.js";
import type { HttpRoute } from "../../http/route.js";
import { jsonRoute } from "./endpoint.js";
import { pathOf, target } from "./input.js";

const nothing = z.strictObject({});
const mountInput = z.strictObject({
  source: z.string(),
  externalPath: z.string().default("/"),
  parent: z.string().default("/"),
  alias: z.string().optional(),
});
const unmountInput = z.strictObject({ path: z.string() });
const invalidateInput = z
  .strictObject({ ...target, source: z.string().optional() })
  .refine((fields) => Object.keys(fields).length <= 1, 'give at most one of "path", "key" and "source"');

const read = (name: string): Operation => ({ name, effect: "read", span: "single" });
const write = (name: string): Operation => ({ name, effect: "write", span: "single" });

export function federationRoutes(parts: Parts): HttpRoute[] {
  const { sourceControl, projections } = parts;

  function placeOf(text: string): Path {
    const path = pathOf(parts, { path: text || "/" });
    if (path.identifier === undefined) return path;
    throw new GraftwayError("invalid", "A projection is placed by paths, not keys.");
  }

  return [
    jsonRoute(
      parts,
      { method: "GET", path: "/sources", operation: read("ListSources"), input: nothing },
      (_, call) => {
        const { sources, ...cache } = sourceControl.overview(call);
        return { sources: sources.map(sourceJson), ...cache };
      },
    ),

    jsonRoute(
      parts,
      { method: "GET", path: "/mounts", operation: read("ListProjections"), input: nothing },
      (_, call) => ({ mounts: projections.list(call).map(mountJson) }),
    ),

    jsonRoute(
      parts,
      { method: "POST", path: "/mounts", operation: write("CreateProjection"), input: mountInput },
      async ({ source, externalPath, parent, alias }, call) => {
        const place = { externalPath: placeOf(externalPath), parent: placeOf(parent) };
        return mountJson(await projections.create(call, { source, ...place, alias: alias || undefined }));
      },
    ),

    jsonRoute(
      parts,
      { method: "DELETE", path: "/mounts", operation: write("DeleteProjection"), input: unmountInput },
      async ({ path }, call) => {
        await projections.delete(call, placeOf(path));
        return {};
      },
    ),

    jsonRoute(
      parts,
      { method: "POST", path: "/invalidate", operation: write("InvalidateCache"), input: invalidateInput },
      async ({ source, ...node }, call) => {
        const path = (node.path ?? node.key) === undefined ? undefined : pathOf(parts, node);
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
