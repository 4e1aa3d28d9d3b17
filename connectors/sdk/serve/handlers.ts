import { GraftwayError } from "../../../model/error.js";
import { propertiesFromWire } from "../../../proto/convert/value.js";
import type * as wire from "../../../proto/gen/graftway/v1/connector_service.js";
import { batchFromWire } from "./batches.js";
import type { Calls } from "./calls.js";
import { documentToWire, pageToWire, pathFromWire } from "./documents.js";
import { CAPABILITIES } from "./protocol.js";
import type { ServedSource } from "./served-source.js";
import { serveRead, serveSearch, serveWatch } from "./streams.js";
import { serveWrite } from "./writes.js";

export function handlersOf(source: ServedSource, calls: Calls): wire.ConnectorServiceServer {
  return {
    open: calls.unary(async (request) => {
      const connector = await source.open(
        request.source,
        propertiesFromWire(request.options),
        request.hiddenPaths,
      );
      return {
        name: source.definition.name,
        contractVersion: source.definition.contractVersion,
        capabilities: CAPABILITIES.filter((name) => connector[name]),
        watchesOnDemand: connector.watchesOnDemand ?? false,
      };
    }),

    get: calls.unary(async ({ path }, signal) => {
      const document = await source.connector.get(pathFromWire(path), signal);
      return { document: document && documentToWire(document) };
    }),

    list: calls.unary(async ({ path, limit, token }, signal) => {
      const request = { limit: Math.max(limit, 1), token: token || undefined };
      const page = await source.connector.list(pathFromWire(path), request, signal);
      return { page: page && pageToWire(page) };
    }),

    locate: calls.unary(async ({ id }, signal) => {
      const path = await source.method("locate")(id, signal);
      return { path: path?.toString() ?? "" };
    }),

    realPath: calls.unary(async ({ path }, signal) => {
      const real = await source.method("realPath")(pathFromWire(path), signal);
      return { path: real.toString() };
    }),

    getMany: calls.unary(async ({ paths }, signal) => {
      const documents = await source.method("getMany")(paths.map(pathFromWire), signal);
      return { results: documents.map((document) => ({ document: document && documentToWire(document) })) };
    }),

    isAtomic: calls.unary(async ({ batch = { operations: [], uploads: [] } }) => {
      const operations = batchFromWire(batch, () => {
        throw new GraftwayError("refused", "An upload can be read only in write.");
      });
      return { atomic: await source.method("isAtomic")(operations) };
    }),

    holds: calls.unary(async ({ path, properties }) => {
      return { properties: [...(await source.method("holds")(pathFromWire(path), properties))] };
    }),

    read: (call) => calls.streaming(call, (reply, signal) => serveRead(source, call.request, reply, signal)),
    write: (call) => calls.streaming(call, (reply, signal) => serveWrite(source, call, reply, signal)),
    watch: (call) =>
      calls.streaming(call, (reply, signal) => serveWatch(source, call.request, reply, signal)),
    search: (call) =>
      calls.streaming(call, (reply, signal) => serveSearch(source, call.request, reply, signal)),
  };
}
