import { MongoServerError } from "mongodb";
import { type ErrorKind, GraftwayError, messageOf, quote, redact, toError } from "../../model/error.js";
import type { Path } from "../../model/path.js";

export const UNAUTHORIZED = 13;
export const NAMESPACE_NOT_FOUND = 26;

/** What the server's codes mean for a client. Any other failure means that the source is unavailable. */
const KINDS: readonly (readonly [ErrorKind, readonly number[]])[] = [
  // Duplicate key, namespace exists, a database that differs only in case.
  ["already-exists", [11000, 48, 13297]],
  ["not-found", [NAMESPACE_NOT_FOUND]],
  // Bad value, type mismatch, $-prefixed field, invalid _id, invalid namespace, validation, parallel arrays, geo keys.
  ["invalid", [2, 14, 52, 53, 73, 121, 171, 16755]],
  // Illegal operation, immutable field, invalid options, unsupported on a view or in a transaction, capped size.
  ["refused", [UNAUTHORIZED, 20, 66, 72, 166, 167, 263, 10003]],
  // Too deep, too large in several ways, out of memory for a sort, disk full.
  ["exhausted", [15, 10334, 17419, 17420, 257, 388, 292, 14031]],
];

export function hasCode(error: unknown, ...codes: number[]): boolean {
  return error instanceof MongoServerError && typeof error.code === "number" && codes.includes(error.code);
}

export function explain(error: unknown, action: string, path: Path, signal?: AbortSignal): GraftwayError {
  if (error instanceof GraftwayError) return error;
  if (signal?.aborted) return toError(signal.reason, "cancelled");

  const [kind = "unavailable"] = KINDS.find(([, codes]) => hasCode(error, ...codes)) ?? [];
  const cause = redact(messageOf(error)).slice(0, 500);
  return new GraftwayError(kind, `MongoDB could not ${action} ${quote(path.toString())}: ${cause}`);
}

export function missing(path: Path): GraftwayError {
  return new GraftwayError("not-found", `There is nothing at ${quote(path.toString())}.`);
}

export function taken(path: Path): GraftwayError {
  return new GraftwayError(
    "already-exists",
    `${quote(path.toString())} already exists. Choose another name.`,
  );
}

export function changed(path: Path): GraftwayError {
  return new GraftwayError("conflict", `${quote(path.toString())} has changed. Read it again and retry.`);
}

export function refusal(path: Path, reason: string): GraftwayError {
  return new GraftwayError("refused", `Cannot write ${quote(path.toString())}: ${reason}`);
}

export function badToken(): GraftwayError {
  return new GraftwayError("invalid", "This page token is not from this listing. Start again without one.");
}

export async function* explainStream<Item>(
  items: AsyncIterable<Item>,
  action: string,
  path: Path,
  signal: AbortSignal,
): AsyncIterable<Item> {
  try {
    yield* items;
  } catch (error) {
    throw explain(error, action, path, signal);
  }
}
