import { Binaries } from "../../../gateway/storage/binaries/binaries.ts";
import { Repository } from "../../../gateway/storage/repository/repository.ts";
import { scan } from "../../../gateway/storage/store/scan.ts";
import type { Store } from "../../../gateway/storage/store/store.ts";
import { Path } from "../../../model/path.ts";
import { parseSegment } from "../../../model/segment.ts";
import { manualClock } from "../../support/manual-clock.ts";
import { all, log, openForTest } from "../store/folders.ts";

export const GRACE = 3_600_000;
export const signal = new AbortController().signal;
export const at = (text: string) => Path.parse(text);

export const create = (path, properties = {}, more = {}) => ({
  op: "create" as const,
  path: at(path),
  mixins: [],
  properties,
  ...more,
});
export const patch = (path, set = {}, more = {}) => ({
  op: "patch" as const,
  path: at(path),
  set,
  unset: [],
  ...more,
});
export const move = (path, to, more = {}) => ({ op: "move" as const, path: at(path), to: at(to), ...more });
export const reorder = (path, before?) => ({
  op: "reorder" as const,
  path: at(path),
  before: before && parseSegment(before),
});
export const remove = (path, more = {}) => ({ op: "remove" as const, path: at(path), ...more });
export const times = (count, make) => Array.from({ length: count }, (_, i) => make(i));

export async function setUp({ indexers = [], store = undefined as Store | undefined } = {}) {
  store ??= await openForTest();
  const clock = manualClock();
  const binaries = new Binaries({ store, clock, log, gracePeriod: GRACE });
  const repository = new Repository({ store, binaries, clock, indexers });
  const tree = repository.connector("default");

  return {
    store,
    clock,
    binaries,
    repository,
    tree,
    write: (...operations) => tree.write(operations, signal),
    get: (path) => tree.get(at(path), signal),
    locate: async (id) => (await tree.locate(id, signal))?.toString(),
  };
}

export async function childrenOf(tree, path: Path, limit = 100) {
  const children = [];
  let token;
  do {
    const page = await tree.list(path, { limit, token }, signal);
    children.push(...page.children);
    token = page.next;
  } while (token !== undefined);
  return children;
}

/** How many records each table has, but for those that an empty tree may leave behind. */
export function recordCounts(store: Store) {
  return store.read(async (snapshot) => {
    const counts = {};
    for (const table of await snapshot.tables()) {
      if (["tree.serial", "tree.roots"].includes(table.name)) continue;
      counts[table.name] = (await all(scan(snapshot, table))).length;
    }
    return counts;
  });
}
