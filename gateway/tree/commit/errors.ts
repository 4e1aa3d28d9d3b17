import { GraftwayError, quote } from "../../../model/error.js";
import type { Path } from "../../../model/path.js";
import type { Source } from "../../sources/connections/source.js";
import type { Place } from "../federation/mount-table.js";

export const ETAG_MISMATCH = "ETAG_MISMATCH";

export function etagMismatch(path: Path): GraftwayError {
  return new GraftwayError(
    "conflict",
    `${quote(path.toString())} has changed since that etag. Read it again, and retry.`,
    {
      reason: ETAG_MISMATCH,
    },
  );
}

/** A client whose etag was out of date reads again, and must not be given the same one from the cache. */
export function forgetEtag({ mount, sourcePath }: Place): void {
  mount.cache.evict({ type: "updated", path: sourcePath });
}

export function nameTaken(path: Path): GraftwayError {
  return new GraftwayError("already-exists", `${quote(path.toString())} already exists.`);
}

export function notAtomic(why: string): GraftwayError {
  return new GraftwayError(
    "refused",
    `This commit cannot be all or nothing: ${why}. Split it, or set allow_partial.`,
    {
      reason: "NOT_ATOMIC",
    },
  );
}

export function readOnly(source: Source): GraftwayError {
  return new GraftwayError(
    "refused",
    `The source "${source.name}" is read-only. It takes a connector that writes, and "writable: true".`,
    {
      reason: "READ_ONLY",
    },
  );
}
