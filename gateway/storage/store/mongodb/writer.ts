import { randomUUID } from "node:crypto";
import { setTimeout } from "node:timers/promises";
import type { AnyBulkWriteOperation, ClientSession, Collection, Db } from "mongodb";
import type { Logger } from "pino";
import { backOff } from "../../../../model/async/back-off.js";
import { GraftwayError, messageOf } from "../../../../model/error.js";
import type { WriteSet } from "../engine/backend.js";
import { HEAD, META, type MetaDocument, type RecordDocument, RECORDS } from "./database.js";
import { hasCode, isTransient, RETRY_WINDOW_MS, retrying, storeError, WRITE_CONFLICT } from "./errors.js";
import { summaryOf } from "./record-cache.js";
import { StalledCommits } from "./stalled-commits.js";
import { withTimeout } from "./timeout.js";

/** Longer than MongoDB lets a transaction live by default, so that the blocking transaction ends first. */
const CONFLICT_WINDOW_MS = 90_000;
const RETRY_PAUSES = { first: 1, longest: 100 };
const FENCE_TIME = 2500;
const BATCH_COUNT = 2000;
const BATCH_LENGTH = 4 * 1024 * 1024;

type RecordWrite = AnyBulkWriteOperation<RecordDocument>;

/**
 * Applies a group's changes in one MongoDB transaction.
 * - The transaction first moves the head, on condition that it is unchanged. So competing gateways conflict at once,
 *   before any record is sent.
 * - A transient error is retried with back-off. If the head stays locked, the transactions of dead gateways are
 *   aborted.
 * - Each commit also records in the head document which head this writer made. When the reply to a commit is lost,
 *   that record tells whether it took effect. Only if it cannot be read does the caller get OUTCOME_UNKNOWN.
 */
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

  async apply(head: number, changes: WriteSet): Promise<boolean> {
    const started = performance.now();
    for (let failures = 0; ; failures++) {
      try {
        return await this.#attemptInSession(head, changes);
      } catch (error) {
        const isBlocked = hasCode(error, WRITE_CONFLICT);
        const windowMs = isBlocked ? CONFLICT_WINDOW_MS : RETRY_WINDOW_MS;
        if (!isTransient(error) || performance.now() - started > windowMs) throw storeError(error);

        const pause = backOff(failures, RETRY_PAUSES);
        if (isBlocked && pause === RETRY_PAUSES.longest) await this.#stalled.abort();
        await setTimeout(pause);
      }
    }
  }

  /** Removes this writer's entry from the head document. */
  async retire(): Promise<void> {
    await this.#meta.updateOne(
      { _id: HEAD },
      { $unset: { [`writers.${this.#id}`]: "" } },
      { maxTimeMS: FENCE_TIME },
    );
  }

  async #attemptInSession(head: number, changes: WriteSet): Promise<boolean> {
    const session = this.db.client.startSession();
    try {
      return await this.#attempt(session, head, changes);
    } finally {
      await withTimeout(session.endSession()).catch(() => undefined);
    }
  }

  /** If it throws a driver's error, nothing was committed. Ending the session aborts the transaction. */
  async #attempt(session: ClientSession, head: number, changes: WriteSet): Promise<boolean> {
    session.startTransaction({ readConcern: { level: "local" } });
    const moving = this.#meta.updateOne(
      { _id: HEAD, count: head },
      { $set: { count: head + 1, [`writers.${this.#id}`]: head + 1 } },
      { session },
    );
    if ((await withTimeout(moving)).matchedCount === 0) return false;

    const records = this.db.collection<RecordDocument>(RECORDS);
    for (const batch of batchesOf(head + 1, changes))
      await withTimeout(records.bulkWrite(batch, { session, ordered: false }));

    try {
      await withTimeout(session.commitTransaction());
      return true;
    } catch (error) {
      if ((await this.#lastCommit(session)) === head + 1) return true;
      if (isTransient(error)) return false;
      throw error;
    }
  }

  /**
   * Finds the head that this writer last made, after the reply to a commit was lost. It reads by raising the head:
   * that write waits for the doubtful transaction to end, and is durable only if all earlier writes are.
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
      return (await retrying(fence, 2 * RETRY_WINDOW_MS))?.writers?.[this.#id];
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
function* batchesOf(head: number, changes: WriteSet): Iterable<RecordWrite[]> {
  const summary = summaryOf(head, changes);
  let batch = [writeOf(summary._id, summary.json)];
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

function writeOf(_id: string, json: string | null): RecordWrite {
  if (json === null) return { deleteOne: { filter: { _id } } };
  return { replaceOne: { filter: { _id }, replacement: { json }, upsert: true } };
}
