import { compileFilter } from "../../../connectors/sdk/filter.ts";
import { gatewayCall } from "../../../gateway/base/call.ts";
import { DeclaredIndexes } from "../../../gateway/features/query/declared-indexes.ts";
import { Indexes } from "../../../gateway/storage/indexes/indexes.ts";
import { usageIndexer } from "../../../gateway/storage/indexes/type-usage.ts";
import { manualClock } from "../../support/manual-clock.ts";
import { at, childrenOf, setUp, signal } from "../repository/setup.ts";
import { all, log, openForTest } from "../store/folders.ts";

export const admin = gatewayCall(signal);
export const NAME = { kind: "name" };
export const field = (...names) => ({ kind: "property", names });
export const compare = (of, operator, value) => ({ kind: "compare", field: of, operator, value });
export const text = (expression) => ({ kind: "text", expression });
export const below = (path = "/", depth = Infinity) => ({ path: at(path), depth });
export const pathsOf = (matches) => matches.map(({ path }) => path.toString()).sort();

/** A repository with indexes, whose background work runs only when `settle` is called. */
export async function indexed(store = undefined) {
  store ??= await openForTest();
  const indexes = new Indexes({ store, clock: manualClock(), log });
  const parts = await setUp({ store, indexers: [usageIndexer, indexes] });
  const declared = new DeclaredIndexes({ store, federation: { workspaces: ["default"] } });
  const search = (filter, more = {}) => parts.tree.search({ scope: below(), filter, ...more }, signal);

  return {
    ...parts,
    indexes,
    declared,
    search,
    find: async (filter, more = {}) => pathsOf(await all((await search(filter, more)).matches)),
    async settle() {
      while (await indexes.maintenance.run());
    },
  };
}

export async function walk(tree, path = at("/")) {
  const nodes = [];
  for (const { name, index, document } of await childrenOf(tree, path, 1000)) {
    const child = path.child(name, index);
    nodes.push({ path: child, document }, ...(await walk(tree, child)));
  }
  return nodes;
}

export function matching(nodes, filter) {
  const passes = compileFilter(filter);
  return nodes.filter(({ path, document }) => passes(path.name, document) === true);
}
