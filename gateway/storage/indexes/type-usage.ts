import { UNSTRUCTURED } from "../../../model/node.js";
import type { SourceNode } from "../../base/paging.js";
import type { Indexer } from "../repository/indexer.js";
import { type Ref, serialOf } from "../repository/ref.js";
import type { StoredNode, TreeReader } from "../repository/tree-reader.js";
import { digest, keyOf } from "../store/keys.js";
import { scanBatches } from "../store/scan.js";
import { table } from "../store/store.js";

const BATCH = 200;

/** By workspace, type name and serial. Queries read it too. The default type, which most nodes have, is left out. */
export const USAGE = table<Ref>("types.usage");

/** Knows the nodes of each type name, registered or not: a label may become a type later. */
export const usageIndexer: Indexer = {
  update(transaction, workspace, changes) {
    // A prefix costs a hash, and siblings mostly have one type.
    const prefixes = new Map<string, string>();
    const keyFor = (name: string, ref: Ref): string => {
      const prefix = prefixes.get(name) ?? usagePrefix(workspace, name);
      prefixes.set(name, prefix);
      return prefix + serialOf(ref);
    };

    for (const { ref, before, after } of changes) {
      const [was, is] = [namesOf(before), namesOf(after)];
      for (const name of was) {
        if (!is.includes(name)) transaction.delete(USAGE, keyFor(name, ref));
      }
      for (const name of is) {
        if (!was.includes(name)) transaction.put(USAGE, keyFor(name, ref), ref);
      }
    }
  },
};

/** The nodes of a workspace's tree that have exactly this name as their type or as a mixin, in batches. */
export async function* nodesOfType(
  tree: TreeReader,
  workspace: string,
  type: string,
): AsyncIterable<SourceNode[]> {
  const prefix = usagePrefix(workspace, type);
  for await (const entries of scanBatches(tree.reader, USAGE, { prefix, limit: BATCH })) {
    const nodes = await tree.resolve(entries.map(({ row }) => row));
    yield nodes.filter((node) => node !== undefined);
  }
}

function namesOf(node: StoredNode | undefined): string[] {
  return node ? [node.type, ...node.mixins].filter((name) => name !== UNSTRUCTURED) : [];
}

export function usagePrefix(workspace: string, type: string): string {
  return keyOf(workspace, digest(type));
}
