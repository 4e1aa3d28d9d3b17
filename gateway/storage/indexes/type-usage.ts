import { UNSTRUCTURED } from "../../../model/node.js";
import { chunksOf, groupBy } from "../../base/grouping.js";
import type { SourceNode } from "../../base/paging.js";
import type { Indexer } from "../repository/indexer.js";
import { type Ref, serialNumberOf, serialOf } from "../repository/ref.js";
import type { StoredNode, TreeReader } from "../repository/tree-reader.js";
import { digest, keyOf } from "../store/keys.js";
import { scanBatches } from "../store/scan.js";
import { table, type Transaction } from "../store/store.js";

const BATCH = 200;
/** So many refs with UUIDs fit in half a page of LMDB. */
const BLOCK_LENGTH = 64;

/**
 * The nodes of each type name but the default, which most nodes have. Queries read it too. By workspace, type name and
 * serial: one node. By workspace, type name, "+" and a range of serials: the nodes in it that were created in bulk.
 */
export const USAGE = table<Ref | readonly Ref[]>("types.usage");

/** Knows the nodes of each type name, registered or not: a label may become a type later. */
export const usageIndexer: Indexer = {
  update(transaction, workspace, changes) {
    const [added, removed]: [Use[], Use[]] = [[], []];
    for (const { ref, before, after } of changes) {
      const [was, is] = [namesOf(before), namesOf(after)];
      for (const name of was) if (!is.includes(name)) removed.push({ name, ref });
      for (const name of is) if (!was.includes(name)) added.push({ name, ref });
    }
    if (added.length + removed.length > 0) return save(transaction, workspace, added, removed);
  },
};

interface Use {
  readonly name: string;
  readonly ref: Ref;
}

/** Nodes of one type name whose serials lie in one range. */
interface Block {
  readonly prefix: string;
  readonly key: string;
  readonly refs: readonly Ref[];
}

async function save(
  transaction: Transaction,
  workspace: string,
  added: readonly Use[],
  removed: readonly Use[],
): Promise<void> {
  const [gains, losses] = [blocksOf(workspace, added), blocksOf(workspace, removed)];
  const shared = gains.filter(({ refs }) => refs.length > 1);
  for (const { prefix, refs } of gains) {
    if (refs.length === 1) for (const ref of refs) transaction.put(USAGE, prefix + serialOf(ref), ref);
  }

  // The changes are one change, only creations or only purges, so no block is in both lists.
  const rows = await transaction.getMany(
    USAGE,
    [...shared, ...losses].map(({ key }) => key),
  );
  const storedAt = (i: number): readonly Ref[] => [rows[i] ?? []].flat();
  for (const [i, { key, refs }] of shared.entries()) transaction.put(USAGE, key, [...storedAt(i), ...refs]);
  for (const [i, block] of losses.entries()) remove(transaction, block, storedAt(shared.length + i));
}

function remove(transaction: Transaction, { prefix, key, refs }: Block, stored: readonly Ref[]): void {
  const alone = new Set(refs);
  const kept = stored.filter((ref) => !alone.delete(ref));
  for (const ref of alone) transaction.delete(USAGE, prefix + serialOf(ref));

  if (kept.length === stored.length) return;
  if (kept.length > 0) transaction.put(USAGE, key, kept);
  else transaction.delete(USAGE, key);
}

function blocksOf(workspace: string, uses: readonly Use[]): Block[] {
  return [...groupBy(uses, ({ name }) => name)].flatMap(([name, ofName]) => {
    const prefix = usagePrefix(workspace, name);
    const ranges = groupBy(new Set(ofName.map(({ ref }) => ref)), (ref) =>
      Math.floor(serialNumberOf(ref) / BLOCK_LENGTH),
    );
    return Array.from(ranges, ([range, refs]) => ({ prefix, key: `${prefix}+${range.toString(36)}`, refs }));
  });
}

/** The nodes of a workspace's tree that have exactly this name as their type or as a mixin, in batches. */
export async function* nodesOfType(
  tree: TreeReader,
  workspace: string,
  type: string,
): AsyncIterable<SourceNode[]> {
  const prefix = usagePrefix(workspace, type);
  for await (const entries of scanBatches(tree.reader, USAGE, { prefix, limit: BATCH })) {
    const found = entries.flatMap(({ row }) => row);
    for (const refs of chunksOf(found, BATCH))
      yield (await tree.resolve(refs)).filter((node) => node !== undefined);
  }
}

function namesOf(node: StoredNode | undefined): string[] {
  if (!node || (node.type === UNSTRUCTURED && node.mixins.length === 0)) return [];
  return [node.type, ...node.mixins].filter((name) => name !== UNSTRUCTURED);
}

export function usagePrefix(workspace: string, type: string): string {
  return keyOf(workspace, digest(type));
}
