import { setTimeout } from "node:timers/promises";
import { MongoError, MongoNetworkError, MongoServerSelectionError } from "mongodb";
import { GraftwayError, messageOf, redact } from "../../../../model/error.js";
import { withTimeout } from "./timeout.js";

/** How long, in milliseconds, a step is tried again. It outlasts an election. */
export const RETRY_WINDOW_MS = 15_000;
const RETRY_PAUSE = 50;

export const NAMESPACE_EXISTS = 48;
export const WRITE_CONFLICT = 112;
export const SNAPSHOT_TOO_OLD = 239;
export const SNAPSHOT_UNAVAILABLE = 246;
export const DUPLICATE_KEY = 11000;

/** A server is unreachable, shutting down, no longer the primary, out of time, or was interrupted. */
const TRANSIENT = [6, 7, 24, 50, 64, 89, 91, 134, 189, 262, 9001, 10107, 11600, 11601, 11602, 13435, 13436];
/** TransactionTooLarge, TransactionTooLargeForCache, OutOfDiskSpace. */
const NO_ROOM = [257, 388, 14031];

export function hasCode(error: unknown, ...codes: readonly number[]): boolean {
  return error instanceof MongoError && typeof error.code === "number" && codes.includes(error.code);
}

/** Whether trying again may help. */
export function isTransient(error: unknown): boolean {
  if (error instanceof MongoNetworkError || error instanceof MongoServerSelectionError) return true;
  if (!(error instanceof MongoError) || hasCode(error, ...NO_ROOM)) return false;
  return error.hasErrorLabel("TransientTransactionError") || hasCode(error, ...TRANSIENT);
}

/** Does a step that is safe to repeat, across a change of primary. */
export async function retrying<T>(step: () => Promise<T>, windowMs = RETRY_WINDOW_MS): Promise<T> {
  const deadline = performance.now() + windowMs;
  while (true) {
    try {
      return await withTimeout(step());
    } catch (error) {
      if (!isTransient(error) || performance.now() >= deadline) throw storeError(error);
      await setTimeout(RETRY_PAUSE);
    }
  }
}

export function storeError(error: unknown): GraftwayError {
  if (error instanceof GraftwayError) return error;

  const cause = redact(messageOf(error));
  if (hasCode(error, ...NO_ROOM)) {
    const message = `The MongoDB store has no room for this commit (${cause}). Nothing was changed. Split it up, or give MongoDB more space.`;
    return new GraftwayError("exhausted", message, { cause: error });
  }
  if (hasCode(error, SNAPSHOT_TOO_OLD)) {
    const message =
      "This read took longer than the MongoDB store keeps snapshots. Try again, or raise MongoDB's minSnapshotHistoryWindowInSeconds.";
    return new GraftwayError("unavailable", message, { cause: error });
  }
  return new GraftwayError("unavailable", `The MongoDB store is unavailable: ${cause}`, { cause: error });
}
