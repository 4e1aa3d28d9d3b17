import { GraftwayError, quote } from "../../../model/error.js";
import { scan } from "../store/scan.js";
import type { Transaction } from "../store/store.js";
import { isRootRef, nodesWithId, storedIdsAmong, topOf } from "./nodes.js";
import { detachedKey, sharedIdsPrefix } from "./purge.js";
import { checkId, type Ref, ROOT_ID } from "./ref.js";
import { DETACHED, SHARED_IDS, type WorkspaceRecords } from "./tables.js";

/**
 * Refuses ids that are taken below `root`. A draft may share ids with the tree, because it may replace those nodes.
 * Shared ids are recorded, so that attaching the draft need check only them.
 */
export async function claimIds(
  space: WorkspaceRecords<Transaction>,
  root: Ref,
  ids: readonly string[],
): Promise<void> {
  const stored = await storedIdsAmong(space, ids.map(checkId));
  const claimed = new Set([ROOT_ID]);

  for (const id of ids) {
    const tops = stored.has(id) ? await topsWithId(space, id) : [];
    if (claimed.has(id) || tops.includes(root)) throw idTaken(id);
    claimed.add(id);

    const otherRoots = tops.filter(isRootRef);
    if (otherRoots.length === 0) continue;
    for (const top of [root, ...otherRoots]) {
      if (await isOpenDraft(space, top)) space.access.put(SHARED_IDS, sharedIdsPrefix(space, top) + id, id);
    }
  }
}

/** Refuses if nodes that came from `draft` have left two with one id below `root`. */
export async function checkSharedIds(space: WorkspaceRecords, draft: Ref, root: Ref): Promise<void> {
  for await (const { row: id } of scan(space.access, SHARED_IDS, { prefix: sharedIdsPrefix(space, draft) })) {
    const tops = await topsWithId(space, id);
    if (tops.filter((top) => top === root).length > 1) throw idTaken(id);
  }
}

export async function isOpenDraft(space: WorkspaceRecords, top: Ref): Promise<boolean> {
  return (await space.access.get(DETACHED, detachedKey(space, top)))?.expires !== undefined;
}

async function topsWithId(space: WorkspaceRecords, id: string): Promise<Ref[]> {
  return Promise.all((await nodesWithId(space, id)).map((node) => topOf(space, node)));
}

function idTaken(id: string): GraftwayError {
  return new GraftwayError("already-exists", `Another node in this workspace has the id ${quote(id)}.`);
}
