import { setTimeout } from "node:timers/promises";
import type { ChangeStream, Db } from "mongodb";
import type { CommitListeners } from "../engine/commit-listeners.js";
import { HEAD, META } from "./database.js";
import { storeError } from "./errors.js";
import { readSnapshotPoint } from "./head.js";
import { withTimeout } from "./timeout.js";

const QUIET_TIME = 500;
/** The driver hides an outage while it tries to resume, so silence for this long counts as one. */
const MAX_SILENCE = 3000;
const RETRY_PAUSE = 200;

/**
 * Keeps the listeners informed until the signal aborts. The change stream only says when to look; the head is then
 * read from the primary, because a stream on a member that has been cut off goes quiet without failing.
 */
export async function watchHead(db: Db, listeners: CommitListeners, signal: AbortSignal): Promise<void> {
  const pipeline = [{ $match: { "documentKey._id": HEAD } }, { $project: { operationType: 1 } }];
  const meta = db.collection(META, { readConcern: { level: "majority" } });
  const isOpen = () => !signal.aborted;

  while (isOpen()) {
    const stream = meta.watch(pipeline, { maxAwaitTimeMS: QUIET_TIME });
    try {
      while (isOpen()) {
        const head = await withTimeout(nextHead(db, stream), MAX_SILENCE);
        if (isOpen()) listeners.saw(head);
      }
    } catch (error) {
      if (isOpen()) listeners.lost(storeError(error));
    }
    void stream.close().catch(() => undefined);
    if (isOpen()) await setTimeout(RETRY_PAUSE);
  }
}

async function nextHead(db: Db, stream: ChangeStream): Promise<number> {
  await stream.tryNext();
  while (stream.bufferedCount() > 0) await stream.tryNext();
  return (await readSnapshotPoint(db)).head;
}
