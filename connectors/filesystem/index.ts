import { DATA, FILE } from "../../model/node.js";
import type { Path } from "../../model/path.js";
import type { Connector } from "../sdk/connector.js";
import { defineConnector } from "../sdk/define.js";
import { describer } from "./document.js";
import { explain } from "./errors.js";
import { Listings } from "./listings.js";
import { filesystemOptions } from "./options.js";
import { pageOf } from "./page.js";
import { readBytes } from "./read.js";
import { Tree } from "./tree.js";
import { Watches } from "./watch/watches.js";
import { Writer } from "./write/writer.js";

export default defineConnector({
  name: "filesystem",
  options: filesystemOptions,

  async open(options, { directory, hiddenPaths, log }): Promise<Connector> {
    const tree = new Tree(options, directory, hiddenPaths?.() ?? []);
    await tree.root.check();
    if (tree.hidden.hides(tree.root.real))
      log.warn("The root is in the gateway's store, so it shows as empty.");

    const describe = describer(options.mimeTypes);
    const listings = new Listings();
    const writer = new Writer(tree, listings);
    const watches = new Watches(tree, listings, options, log);

    return {
      get: (path) =>
        explaining("read", path, async () => {
          const entry = await tree.find(path);
          return entry && describe(path.name, entry.stats);
        }),

      list: (path, request, signal) =>
        explaining("list", path, async () => {
          const entry = await tree.find(path);
          if (!entry?.stats.isDirectory()) return entry && { children: [] };

          const page = await pageOf(tree, listings, entry, request, signal);
          const children = page?.entries.map(({ name, stats }) =>
            stats ? describe(name, stats) : { name, type: FILE, leaf: true },
          );
          return children && { children, next: page?.next };
        }),

      realPath: (path) => explaining("read", path, () => tree.realPath(path)),

      read: (path, property, range, signal) =>
        property === DATA ? explaining("read", path, () => readBytes(tree, path, range, signal)) : undefined,

      async write(operations, signal) {
        const states = await writer.applyAll(operations, signal);
        return operations.map((operation, i) => {
          const [path, stats] = [operation.op === "move" ? operation.to : operation.path, states[i]];
          return { path, document: stats && describe(path.name, stats) };
        });
      },
      countsApplied: true,

      holds: (path, properties) => explaining("read", path, () => writer.holds(path, properties)),

      watch: (scope, listener, signal) =>
        explaining("watch", scope.path, () => watches.watch(scope, listener, signal)),
      watchesOnDemand: true,

      close: () => watches.close(),
    };
  },
});

function explaining<T>(action: string, path: Path, work: () => Promise<T>): Promise<T> {
  return work().catch((error: unknown) => {
    throw explain(error, action, path);
  });
}
