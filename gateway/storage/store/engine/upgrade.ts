import { FENCE, FENCE_KEY } from "../fence.js";
import { FORMAT_VERSION } from "../format.js";
import type { Backend } from "./backend.js";
import { recordId } from "./record-id.js";

const FORMAT_1_FENCE = recordId(FENCE, "restore");
/** It is not JSON, and short enough for the parser's error to quote it whole. */
const NOTICE = "Upgrade this gateway";

/**
 * Raises a store to the current format. Every record of format 1 is valid in format 2, so none is rewritten.
 *
 * A gateway of format 1 checks the format only at its start, and one that still runs would misread new records. But it
 * reads its fence before all else. That record is made unreadable, so that its calls fail and it writes nothing more.
 */
export async function upgrade(backend: Backend): Promise<void> {
  if (backend.format === FORMAT_VERSION) return;

  while (!(await lockOutFormat1(backend)));
  await backend.markCurrent();
}

/** Returns false if another process committed first. */
async function lockOutFormat1(backend: Backend): Promise<boolean> {
  const view = await backend.view();
  try {
    const restore = await view.get(FORMAT_1_FENCE);
    if (restore === NOTICE) return true;

    const changes = new Map([[FORMAT_1_FENCE, NOTICE]]);
    if (restore !== undefined) changes.set(recordId(FENCE, FENCE_KEY), restore);
    return await backend.apply(view.head, changes);
  } finally {
    view.release();
  }
}
