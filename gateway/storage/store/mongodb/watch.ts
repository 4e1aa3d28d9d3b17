import { setTimeout } from "node:timers/promises";
import type { ChangeStream, Db } from "mongodb";
import type { Followers } from "../engine/followers.js";
import { HEAD, META } from "./database.js";
import { storeError } from "./errors.js";
import { readPin } from "./head.js";
import { unlessSilent } from "./silence.js";

const QUIET_TIME = 500;
/** The driver hides an outage while it tries to resume, so silence for this long counts as one. */
const MAX_SILENCE = 3000;
const RETRY_PAUSE = 200;

/**
 * Keeps followers informed until the signal aborts. The change stream says when to look, and the primary's
 * head says what to tell: a stream can go on quietly on a member that has been cut off.
 */
export async function watchHead(db: Db, followers: Followers, signal: AbortSignal): Promise<void> {
  const pipeline = [{ $match: { "documentKey._id": HEAD } }, { $project: { operationType: 1 } }];
  const meta = db.collection(META, { readConcern: { level: "majority" } });
  const isOpen = () => !signal.aborted;

  while (isOpen()) {
    const stream = meta.watch(pipeline, { maxAwaitTimeMS: QUIET_TIME });
    try {
      while (isOpen()) {
        const head = await unlessSilent(nextHead(db, stream), MAX_SILENCE);
        if (isOpen()) followers.saw(head);
      }
    } catch (error) {
      if (isOpen()) followers.lost(storeError(error));
    }
    void stream.close().catch(() => undefined);
    if (isOpen()) await setTimeout(RETRY_PAUSE);
  }
}

async function nextHead(db: Db, stream: ChangeStream): Promise<number> {
  await stream.tryNext();
  while (stream.bufferedCount() > 0) await stream.tryNext();
  return (await readPin(db)).head;
}
