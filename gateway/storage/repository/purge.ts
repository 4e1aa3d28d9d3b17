import { deleteBatch } from "../store/scan.js";
import type { Transaction } from "../store/store.js";
import { ChildList } from "./child-list.js";
import type { NodeWriter } from "./node-writer.js";
import { nodeAt } from "./nodes.js";
import { largeLength } from "./properties.js";
import { type Ref, serialOf } from "./ref.js";
import { DETACHED, SHARED_IDS, type WorkspaceRecords } from "./tables.js";

/** A node costs one more for each so many characters of its large properties. */
const LENGTH_PER_UNIT = 16 * 1024;

/** Roughly how many more nodes one transaction may purge. */
interface PurgeBudget {
  left: number;
}

export function detachedKey(space: WorkspaceRecords, top: Ref): string {
  return space.prefix + serialOf(top);
}

export function sharedIdsPrefix(space: WorkspaceRecords, draft: Ref): string {
  return `${detachedKey(space, draft)}/`;
}

/** Marks a detached subtree to be purged in the background. */
export function markForPurge(space: WorkspaceRecords<Transaction>, top: Ref): void {
  space.access.put(DETACHED, detachedKey(space, top), { workspace: space.workspace, top });
}

/** Erases a subtree from its leaves up, so that what is left is always whole. Says whether it is gone. */
export async function purge(writer: NodeWriter, top: Ref, budget: PurgeBudget): Promise<boolean> {
  if (budget.left <= 0) return false;

  const limit = budget.left;
  const children = await new ChildList(writer.space, top).after(undefined, limit);
  for (const child of children) {
    if (!(await purge(writer, child.ref, budget))) return false;
  }
  if (children.length === limit) return false;

  const node = await nodeAt(writer.space, top);
  await writer.erase(node);
  budget.left -= 1 + Math.floor(largeLength(node.row) / LENGTH_PER_UNIT);
  return true;
}

/** Deletes some of a draft's records of shared ids. Returns true when none is left. */
export function purgeSharedIds(
  space: WorkspaceRecords<Transaction>,
  draft: Ref,
  limit: number,
): Promise<boolean> {
  return deleteBatch(space.access, SHARED_IDS, { prefix: sharedIdsPrefix(space, draft), limit });
}
