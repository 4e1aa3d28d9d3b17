import { constants } from "node:os";
import { GraftwayError, messageOf } from "../../../model/error.js";

// LMDB reports a write that was cut short, which is how a disk first fills up, as EIO.
const { ENOSPC, EDQUOT, EFBIG, EIO } = constants.errno;
const FULL: readonly unknown[] = ["ENOSPC", "EDQUOT", "EFBIG", ENOSPC, EDQUOT, EFBIG, EIO];

export function codeOf(error: unknown): unknown {
  return error instanceof Error && "code" in error ? error.code : undefined;
}

/** Explains a failed write to the store's disk. */
export function diskError(error: unknown): GraftwayError {
  if (error instanceof GraftwayError) return error;

  if (FULL.includes(codeOf(error))) {
    const message = `The store's disk is full or takes no more writes (${messageOf(error)}). Nothing was changed. Free some space and try again.`;
    return new GraftwayError("exhausted", message, { reason: "STORE_FULL", cause: error });
  }
  return new GraftwayError("unavailable", `The store cannot be written: ${messageOf(error)}`, {
    cause: error,
  });
}
