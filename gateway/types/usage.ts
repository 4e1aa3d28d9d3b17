import { standardTypes } from "../../model/types/standard.js";
import type { Current } from "../commit/session.js";
import type { Indexer, StoredNode } from "../repository/indexer.js";
import { type Ref, serialOf } from "../repository/ref.js";
import type { TreeReader } from "../repository/tree-reader.js";
import { digest, keyOf } from "../store/keys.js";
import { table } from "../store/store.js";

const BATCH = 200;

/** By workspace, type name and serial. Built-in types never change, so their nodes are left out. */
const USAGE = table<Ref>("types.usage");

const BUILT_IN = new Set(standardTypes().map(({ name }) => name));

/** Knows the nodes of each type name, registered or not: a label may become a type later. */
export const usageIndexer: Indexer = {
  update(transaction, workspace, ref, before, after) {
    const [was, is] = [namesOf(before), namesOf(after)];
    for (const name of was) {
      if (!is.includes(name)) transaction.delete(USAGE, prefixOf(workspace, name) + serialOf(ref));
    }
    for (const name of is) {
      if (!was.includes(name)) transaction.put(USAGE, prefixOf(workspace, name) + serialOf(ref), ref);
    }
  },
};

/** The nodes of a workspace's tree that have exactly this name as their type or as a mixin, in batches. */
export async function* usersOf(tree: TreeReader, workspace: string, type: string): AsyncIterable<Current[]> {
  const prefix = prefixOf(workspace, type);
  let after: string | undefined;
  do {
    const entries = await tree.reader.range(USAGE, { prefix, after, limit: BATCH });
    if (entries.length === 0) return;

    const nodes = await tree.resolve(entries.map(({ row }) => row));
    yield nodes.filter((node) => node !== undefined);
    after = entries[BATCH - 1]?.key;
  } while (after !== undefined);
}

function namesOf(node: StoredNode | undefined): string[] {
  return node ? [node.type, ...node.mixins].filter((name) => !BUILT_IN.has(name)) : [];
}

function prefixOf(workspace: string, type: string): string {
  return keyOf(workspace, digest(type));
}
