import { setMaxListeners } from "node:events";
import { Path } from "../../model/path.js";
import type { Connector } from "../sdk/connector.js";
import { explain } from "./errors.js";
import type { MongodbOptions } from "./options.js";
import { get, getMany, list, read } from "./reads.js";
import { search } from "./search/search.js";
import { connect } from "./server.js";
import { OwnChanges } from "./watch/own-changes.js";
import { watch } from "./watch/watch.js";
import { createHolds } from "./write/holds.js";
import { Writer } from "./write/writer.js";

export async function openConnector(options: MongodbOptions, opening: AbortSignal): Promise<Connector> {
  const server = await connect(options, opening);
  const ownChanges = new OwnChanges();
  const writer = new Writer(server, options, ownChanges);
  const closing = new AbortController();
  setMaxListeners(0, closing.signal);
  const holds = createHolds(server, closing.signal);

  return {
    get: (path, signal) => explaining(get(server, path, signal), "get", path, signal),
    getMany: (paths, signal) => explaining(getMany(server, paths, signal), "get", paths[0], signal),
    list: (path, page, signal) => explaining(list(server, path, page, signal), "list", path, signal),
    read: (path, property, range, signal) =>
      explaining(read(server, path, property, range, signal), "read", path, signal),
    search: (request, signal) =>
      explaining(search(server, request, signal), "search", request.scope.path, signal),

    write: (operations, signal) => writer.write(operations, signal),
    countsApplied: true,
    isAtomic: (operations) =>
      explaining(writer.isAtomic(operations, closing.signal), "write", operations[0]?.path),
    holds: (path, properties) => explaining(holds(path, properties), "write", path),

    watch: (scope, listener, signal) =>
      explaining(
        watch(server, ownChanges, scope, listener, AbortSignal.any([signal, closing.signal])),
        "watch",
        scope.path,
        signal,
      ),

    async close() {
      closing.abort();
      await server.client.close();
    },
  };
}

function explaining<T>(work: Promise<T>, action: string, path = Path.root, signal?: AbortSignal): Promise<T> {
  return work.catch((error: unknown) => {
    throw explain(error, action, path, signal);
  });
}
