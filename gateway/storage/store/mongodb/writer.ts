import { randomUUID } from "node:crypto";
import { setTimeout } from "node:timers/promises";
import type { AnyBulkWriteOperation, ClientSession, Collection, Db } from "mongodb";
import type { Logger } from "pino";
import { backOff } from "../../../../model/async/back-off.js";
import { GraftwayError, messageOf } from "../../../../model/error.js";
import type { Changes } from "../engine/backend.js";
import { HEAD, META, type MetaDocument, type RecordDocument, RECORDS } from "./database.js";
import { hasCode, isPassing, PATIENCE, retrying, storeError, WRITE_CONFLICT } from "./errors.js";
import { noteOn } from "./record-cache.js";
import { unlessSilent } from "./silence.js";
import { StalledCommits } from "./stalled.js";

/** Longer than MongoDB lets a transaction live by default, so that it is the rival that gives way. */
const RIVAL_PATIENCE = 90_000;
const RETRY_PAUSES = { first: 1, longest: 100 };
const FENCE_TIME = 2500;
const BATCH_COUNT = 2000;
const BATCH_LENGTH = 4 * 1024 * 1024;

type Write = AnyBulkWriteOperation<RecordDocument>;

/** Applies changes in a MongoDB transaction that begins by moving the head, so rivals conflict at once. */
export class MongoWriter {
  readonly #id = randomUUID();
  readonly #meta: Collection<MetaDocument>;
  readonly #stalled: StalledCommits;

  constructor(
    private readonly db: Db,
    log: Logger,
  ) {
    this.#meta = db.collection(META);
    this.#stalled = new StalledCommits(db, log);
  }

  async apply(head: number, changes: Changes): Promise<boolean> {
    const started = performance.now();
    for (let failures = 0; ; failures++) {
      try {
        return await this.#attemptInSession(head, changes);
      } catch (error) {
        const isBlocked = hasCode(error, WRITE_CONFLICT);
        const patience = isBlocked ? RIVAL_PATIENCE : PATIENCE;
        if (!isPassing(error) || performance.now() - started > patience) throw storeError(error);

        const pause = backOff(failures, RETRY_PAUSES);
        if (isBlocked && pause === RETRY_PAUSES.longest) await this.#stalled.abort();
        await setTimeout(pause);
      }
    }
  }

  /** Takes this store's entry out of the head. */
  async retire(): Promise<void> {
    await this.#meta.updateOne(
      { _id: HEAD },
      { $unset: { [`writers.${this.#id}`]: "" } },
      { maxTimeMS: FENCE_TIME },
    );
  }

  async #attemptInSession(head: number, changes: Changes): Promise<boolean> {
    const session = this.db.client.startSession();
    try {
      return await this.#attempt(session, head, changes);
    } finally {
      await unlessSilent(session.endSession()).catch(() => undefined);
    }
  }

  /** If it throws a driver's error, nothing was committed. Ending the session aborts the transaction. */
  async #attempt(session: ClientSession, head: number, changes: Changes): Promise<boolean> {
    session.startTransaction({ readConcern: { level: "local" } });
    const moving = this.#meta.updateOne(
      { _id: HEAD, count: head },
      { $set: { count: head + 1, [`writers.${this.#id}`]: head + 1 } },
      { session },
    );
    if ((await unlessSilent(moving)).matchedCount === 0) return false;

    const records = this.db.collection<RecordDocument>(RECORDS);
    for (const batch of batchesOf(head + 1, changes))
      await unlessSilent(records.bulkWrite(batch, { session, ordered: false }));

    try {
      await unlessSilent(session.commitTransaction());
      return true;
    } catch (error) {
      if ((await this.#lastCommit(session)) === head + 1) return true;
      if (isPassing(error)) return false;
      throw error;
    }
  }

  /**
   * Settles a commit whose reply was lost, and returns the head that this store last made. It moves the head
   * itself, which waits for that transaction to end, and is durable only if all before it is.
   */
  async #lastCommit(session: ClientSession): Promise<number | undefined> {
    const fence = async () => {
      // The transaction may still be open, and would keep the fence waiting.
      await this.db
        .admin()
        .command({ killSessions: [session.id] })
        .catch(() => undefined);
      await this.#stalled.abort();
      return this.#meta.findOneAndUpdate({ _id: HEAD }, { $inc: { count: 1 } }, { maxTimeMS: FENCE_TIME });
    };
    try {
      return (await retrying(fence, 2 * PATIENCE))?.writers?.[this.#id];
    } catch (error) {
      throw new GraftwayError(
        "unavailable",
        `It is not known whether this commit took effect: check before you repeat it. ${messageOf(error)}`,
        { reason: "OUTCOME_UNKNOWN", cause: error },
      );
    }
  }
}

/** Small enough that the transaction never looks stalled while the next is being prepared. */
function* batchesOf(head: number, changes: Changes): Iterable<Write[]> {
  const note = noteOn(head, changes);
  let batch = [writeOf(note._id, note.json)];
  let length = 0;

  for (const [id, json] of changes) {
    if (batch.length >= BATCH_COUNT || length >= BATCH_LENGTH) {
      yield batch;
      [batch, length] = [[], 0];
    }
    batch.push(writeOf(id, json));
    length += id.length + (json?.length ?? 0);
  }
  yield batch;
}

function writeOf(_id: string, json: string | null): Write {
  if (json === null) return { deleteOne: { filter: { _id } } };
  return { replaceOne: { filter: { _id }, replacement: { json }, upsert: true } };
}
