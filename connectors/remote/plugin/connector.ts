import { ConnectorServiceService as service } from "../../../proto/gen/graftway/v1/connector_service.js";
import type { Awaitable, Connector } from "../../sdk/connector.js";
import { batchToWire } from "../../sdk/serve/batches.js";
import { documentFromWire, MAX_UINT32, pageFromWire, pathFromWire } from "../../sdk/serve/documents.js";
import { CAPABILITIES, type Capability } from "../../sdk/serve/protocol.js";
import { withNestedBytes } from "../nested-bytes.js";
import type { Plugin } from "./plugin.js";
import { readFrom, searchIn, watchOn } from "./streams.js";
import { writeTo } from "./write.js";

export interface PluginHost {
  /** Throws while the plugin is being restarted. */
  readonly current: Plugin;
  close(): Awaitable<void>;
}

/** `isAtomic` and `holds` are given no signal, and their calls must end some time. */
const QUESTION_TIMEOUT = 60_000;

/** A connector with just the methods that the plugin says it has. */
export async function openPlugin(host: PluginHost, signal: AbortSignal): Promise<Connector> {
  try {
    const { capabilities, watchesOnDemand } = await host.current.open(signal);
    const optional = optionalMethods(host);
    const offered = CAPABILITIES.filter((name) => capabilities.includes(name));

    return {
      ...requiredMethods(host),
      ...Object.fromEntries(offered.map((name) => [name, optional[name]])),
      watchesOnDemand,
      close: () => host.close(),
    };
  } catch (error) {
    await host.close();
    throw error;
  }
}

function requiredMethods(host: PluginHost): Pick<Connector, "get" | "list"> {
  return {
    async get(path, signal) {
      const plugin = host.current;
      const { document } = await plugin.call(service.get, { path: path.toString() }, signal);
      return document && plugin.decoded(() => documentFromWire(document));
    },

    async list(path, { limit, token = "" }, signal) {
      const plugin = host.current;
      const request = { path: path.toString(), limit: Math.min(limit, MAX_UINT32), token };
      const { page } = await plugin.call(service.list, request, signal);
      return page && plugin.decoded(() => pageFromWire(page));
    },
  };
}

function optionalMethods(host: PluginHost): Required<Pick<Connector, Capability>> {
  return {
    async locate(id, signal) {
      const plugin = host.current;
      const { path } = await plugin.call(service.locate, { id }, signal);
      return path ? plugin.decoded(() => pathFromWire(path)) : undefined;
    },

    async realPath(path, signal) {
      const plugin = host.current;
      const reply = await plugin.call(service.realPath, { path: path.toString() }, signal);
      return plugin.decoded(() => pathFromWire(reply.path));
    },

    async getMany(paths, signal) {
      const plugin = host.current;
      const { results } = await plugin.call(service.getMany, { paths: paths.map(String) }, signal);
      return plugin.decoded(() => results.map(({ document }) => document && documentFromWire(document)));
    },

    async isAtomic(operations) {
      const request = { batch: batchToWire(operations) };
      const reply = await host.current.call(service.isAtomic, request, AbortSignal.timeout(QUESTION_TIMEOUT));
      return reply.atomic;
    },

    async holds(path, properties) {
      const request = { path: path.toString(), properties: [...properties] };
      const reply = await host.current.call(service.holds, request, AbortSignal.timeout(QUESTION_TIMEOUT));
      return reply.properties;
    },

    read: (path, property, range, signal) => readFrom(host.current, { path, property, ...range }, signal),
    write: async (operations, signal) => writeTo(host.current, await withNestedBytes(operations), signal),
    watch: (scope, listener, signal) => watchOn(host.current, scope, listener, signal),
    search: (request, signal) => searchIn(host.current, request, signal),
  };
}
