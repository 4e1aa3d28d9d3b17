import { readAll } from "../store/scan.js";
import type { Transaction } from "../store/store.js";
import { NodeWriter, type TreeParts } from "./node-writer.js";
import { markForPurge, purge, purgeSharedIds } from "./purge.js";
import { DETACHED, type DetachedTree, recordsOf } from "./tables.js";

const NODES_PER_TRANSACTION = 200;

/** Erases removed subtrees and abandoned drafts, a little in each transaction. Any gateway may carry on. */
export async function purgeDetached(parts: TreeParts, signal: AbortSignal): Promise<void> {
  for (const { key, row } of await parts.store.read((snapshot) => readAll(snapshot, DETACHED))) {
    let isDone = !isDue(row, parts.clock.now());
    while (!isDone && !signal.aborted)
      isDone = await parts.store.transact((transaction) => purgeSome(parts, transaction, key));
  }
}

/** Returns true when nothing is left to do for this subtree. */
async function purgeSome(parts: TreeParts, transaction: Transaction, key: string): Promise<boolean> {
  const detached = await transaction.get(DETACHED, key);
  if (!detached || !isDue(detached, parts.clock.now())) return true;

  const { workspace, top } = detached;
  const space = recordsOf(transaction, workspace);
  // From here on, an abandoned draft's owner can no longer come back to it.
  markForPurge(space, top);
  if (!(await purgeSharedIds(space, top, NODES_PER_TRANSACTION))) return false;

  const isGone = await purge(new NodeWriter(parts, space), top, { left: NODES_PER_TRANSACTION });
  if (isGone) transaction.delete(DETACHED, key);
  return isGone;
}

function isDue({ expires }: DetachedTree, now: number): boolean {
  return expires === undefined || expires <= now;
}
