import { deleteBatch } from "../store/scan.js";
import type { Transaction } from "../store/store.js";
import { ChildList } from "./child-list.js";
import type { NodeWriter } from "./node-writer.js";
import { nodeAt, nodesAt } from "./nodes.js";
import { largeLength } from "./properties.js";
import { type Ref, serialOf } from "./ref.js";
import { DETACHED, type NodeRecord, SHARED_IDS, type WorkspaceRecords } from "./tables.js";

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
  if (!(await purgeChildren(writer, top, budget))) return false;

  await writer.erase([await nodeAt(writer.space, top)]);
  return true;
}

async function purgeChildren(writer: NodeWriter, parent: Ref, budget: PurgeBudget): Promise<boolean> {
  const limit = budget.left;
  if (limit <= 0) return false;

  const children = await new ChildList(writer.space, parent).after(undefined, limit);
  const childless: NodeRecord[] = [];
  for (const node of await nodesAt(
    writer.space,
    children.map(({ ref }) => ref),
  )) {
    if (budget.left <= 0 || (node.row.height && !(await purgeChildren(writer, node.ref, budget)))) break;
    childless.push(node);
    budget.left -= 1 + Math.floor(largeLength(node.row) / LENGTH_PER_UNIT);
  }
  await writer.erase(childless);
  return childless.length === children.length && children.length < limit;
}

/** Deletes some of a draft's records of shared ids. Returns true when none is left. */
export function purgeSharedIds(
  space: WorkspaceRecords<Transaction>,
  draft: Ref,
  limit: number,
): Promise<boolean> {
  return deleteBatch(space.access, SHARED_IDS, { prefix: sharedIdsPrefix(space, draft), limit });
}
