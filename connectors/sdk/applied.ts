import { GraftwayError, hasKind } from "../../model/error.js";

// A `write` that is not atomic may say in its error how far it came. See `countsApplied` in the contract.

/** How many of a failed write's operations were stored, if its error says. */
export function appliedOf(error: unknown): number | undefined {
  const count = error instanceof GraftwayError ? (error.metadata.applied ?? "") : "";
  return /^\d+$/.test(count) ? Number(count) : undefined;
}

/**
 * The error of a part of a batch, as an error of the whole. `before` operations were stored ahead of that part.
 * If the error leaves open whether the part was stored, so does the result.
 */
export function afterApplied(before: number, error: GraftwayError): GraftwayError {
  return mayHaveStored(error) ? error : withApplied(before + (appliedOf(error) ?? 0), error);
}

/** For a write that is known to have stored exactly so many operations, whatever the kind of its error. */
export function withApplied(count: number, error: GraftwayError): GraftwayError {
  const { kind, message, reason, metadata, cause } = error;
  return new GraftwayError(kind, message, {
    reason,
    cause,
    metadata: { ...metadata, applied: String(count) },
  });
}

/** The count concerns the connector's host alone. */
export function withoutApplied(error: unknown): unknown {
  if (!(error instanceof GraftwayError) || appliedOf(error) === undefined) return error;

  const { applied: _count, ...metadata } = error.metadata;
  return new GraftwayError(error.kind, error.message, { reason: error.reason, cause: error.cause, metadata });
}

/** Whether the operation that failed in this way may have been stored all the same. */
export function mayHaveStored(error: unknown): boolean {
  if (error instanceof GraftwayError && error.reason === "WRITTEN_NOT_RECORDED") return true;
  return appliedOf(error) === undefined && hasKind(error, "unavailable", "internal", "cancelled", "deadline");
}
