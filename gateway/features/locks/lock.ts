import { createHash, randomBytes } from "node:crypto";
import { GraftwayError, quote } from "../../../model/error.js";
import type { Path } from "../../../model/path.js";

/** What anyone who can read a node may know of its lock. */
export interface LockTerms {
  readonly isDeep: boolean;
  /** Free text. */
  readonly owner: string;
  /** The name of the caller who took it. */
  readonly takenBy: string;
  readonly isHeldByStream: boolean;
  readonly created: number;
  readonly expires: number;
}

export interface Lock extends LockTerms {
  /** The hash of its token, which is itself never stored. */
  readonly id: string;
  /** The source's id, which for an own tree includes the workspace. */
  readonly source: string;
  /** The real path in the source, which is the same through every mount and link. */
  readonly path: Path;
  /** Only in an own tree. */
  readonly nodeId?: string;
}

export function newToken(): string {
  return randomBytes(24).toString("hex");
}

export function idOfToken(token: string): string {
  return createHash("sha256").update(token).digest("base64url");
}

/** Whether a lock is on a node, or is a deep one above it. */
export function binds(lock: Lock, path: Path): boolean {
  return lock.isDeep ? lock.path.isAtOrAbove(path) : lock.path.equals(path);
}

/** `shownAt` is where the caller sees the locked node, if anywhere. */
export function locked(
  lock: Lock,
  shownAt: Path | undefined,
  refused: string,
  advice: string,
): GraftwayError {
  const where = shownAt ? quote(shownAt.toString()) : "a node outside your view";
  const until = lock.isHeldByStream ? "while connected" : `until ${new Date(lock.expires).toISOString()}`;
  const kind = lock.isDeep ? "a deep lock" : "a lock";

  return new GraftwayError(
    "refused",
    `${refused}: it is locked. ${quote(lock.owner)} holds ${kind} on ${where} ${until}. ${advice}`,
    { reason: "LOCKED", metadata: { owner: lock.owner, ...(shownAt && { path: shownAt.toString() }) } },
  );
}

export function lockLost(): GraftwayError {
  return new GraftwayError(
    "refused",
    "No lock has that token now: it has expired, was released or broken, or its node was removed. Lock again.",
    { reason: "LOCK_LOST" },
  );
}
