import type { Db, Timestamp } from "mongodb";
import { GraftwayError } from "../../../../model/error.js";
import { HEAD, META, type MetaDocument, TICKET_PREFIX } from "./database.js";

/** A cluster time at which the store had this head. A majority has reached it, so no election undoes it. */
export interface SnapshotPoint {
  readonly head: number;
  readonly time: Timestamp;
  /** By `performance.now()`. */
  readonly taken: number;
}

interface LatestHead {
  readonly head: number;
  readonly tickets: readonly string[];
  /** Not before any acknowledged commit. */
  readonly time: Timestamp;
}

interface FindReply {
  readonly cursor: { readonly firstBatch: readonly MetaDocument[]; readonly atClusterTime: Timestamp };
  readonly operationTime: Timestamp;
}

/** A snapshot read waits until a majority has reached its time, so it needs a limit. */
export const MAX_READ_TIME = 10_000;

/** What the primary has. A new primary has every acknowledged commit before its snapshots show them all. */
export async function readLatest(db: Db): Promise<LatestHead> {
  const reply = await findMeta(db, { level: "local" });
  const head = headIn(reply);
  if (head === undefined) {
    const message = `The MongoDB store's collection ${META} has been emptied or dropped. Restore a backup.`;
    throw new GraftwayError("unavailable", message);
  }

  const ids = reply.cursor.firstBatch.map(({ _id }) => _id).filter((id) => id.startsWith(TICKET_PREFIX));
  const tickets = ids.map((id) => id.slice(TICKET_PREFIX.length)).sort();
  return { head, tickets, time: reply.operationTime };
}

/** `time` defaults to the newest that a majority has. The head is -1 at a time before the store was created. */
export async function readSnapshotPoint(db: Db, time?: Timestamp): Promise<SnapshotPoint> {
  const reply = await findMeta(db, { level: "snapshot", ...(time && { atClusterTime: time }) });
  return { head: headIn(reply) ?? -1, time: reply.cursor.atClusterTime, taken: performance.now() };
}

// The driver's `find` neither takes nor tells a snapshot's time.
async function findMeta(db: Db, readConcern: object): Promise<FindReply> {
  const command = { find: META, batchSize: 10_000, singleBatch: true, readConcern, maxTimeMS: MAX_READ_TIME };
  return (await db.command(command)) as FindReply;
}

function headIn({ cursor }: FindReply): number | undefined {
  return cursor.firstBatch.find(({ _id }) => _id === HEAD)?.count;
}
