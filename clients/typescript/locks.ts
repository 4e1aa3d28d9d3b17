import { GraftwayError, toError } from "../../model/error.js";
import { dateFromWire, durationFromWire, durationToWire } from "../../proto/convert/time.js";
import * as wire from "../../proto/gen/graftway/v1/lock_service.js";
import type { Connection } from "./connection.js";
import type { CallOptions } from "./options.js";
import { type Target, targetOf } from "./values.js";

export interface Lock {
  /** The locked node. Empty if this workspace does not show it. */
  readonly path: string;
  readonly deep: boolean;
  readonly owner: string;
  /** The name of the caller who took it. */
  readonly takenBy: string;
  readonly heldByStream: boolean;
  readonly created: Date;
  readonly expires: Date;
}

export interface AcquiredLock extends Lock {
  /** Pass it in `lockTokens`. It cannot be looked up later. */
  readonly token: string;
  /** The mounts below a deep lock, which it does not cover. */
  readonly uncovered: readonly string[];
}

export interface HeldLock extends AcquiredLock {
  /** Aborts when the lock ends. Its reason says why. */
  readonly signal: AbortSignal;
  release(): Promise<void>;
}

export interface HoldOptions extends Pick<CallOptions, "signal"> {
  /** Cover the node's descendants too. */
  readonly deep?: boolean;
  /** Free text for others to see. Default: the caller's name. */
  readonly owner?: string;
}

export interface LeaseOptions extends CallOptions {
  /** How long the lock is to last, in milliseconds. Default: an hour. */
  readonly ttl?: number;
}

const service = wire.LockServiceService;

/** Locks on nodes of any source. Taking one that is in another's way fails with the reason `LOCKED`. */
export class Locks {
  constructor(private readonly connection: Connection) {}

  /** A lock that lasts until its lease runs out or it is released. */
  async acquire(target: Target, options: HoldOptions & LeaseOptions = {}): Promise<AcquiredLock> {
    const request = { ...this.requestFor(target, options), ttl: ttlOf(options) };
    return acquiredOf(await this.connection.call(service.acquireLock, request, options));
  }

  /** A lock that lasts until it is released or this client loses its connection. */
  async hold(target: Target, options: HoldOptions = {}): Promise<HeldLock> {
    const ended = new AbortController();
    const signal = options.signal ? AbortSignal.any([options.signal, ended.signal]) : ended.signal;
    const replies = this.connection.stream(service.holdLock, this.requestFor(target, options), { signal });

    const first = await replies.next();
    if (first.done) throw new GraftwayError("internal", "The gateway ended the stream without a lock.");
    const lock = acquiredOf(first.value);
    void keepListening(first.value, replies, ended);

    const release = async (): Promise<void> => {
      // Cancelling the stream releases it too, but does not tell when. A lock that is lost needs no release.
      const released = ended.signal.aborted ? undefined : this.release(lock.token).catch(() => undefined);
      ended.abort(new GraftwayError("cancelled", "The lock was released."));
      await released;
    };
    return { ...lock, signal: ended.signal, release };
  }

  /** Has a lease last `ttl` from now. It fails with the reason `LOCK_LOST` once the lock has ended. */
  async refresh(token: string, options: LeaseOptions = {}): Promise<Lock> {
    const request = { token, workspace: this.connection.workspace, ttl: ttlOf(options) };
    return lockOf((await this.connection.callWithRetry(service.refreshLock, request, options)).lock);
  }

  /** With a `target`, the token must be that of the lock which binds it. */
  async release(token: string, options: CallOptions & { readonly target?: Target } = {}): Promise<void> {
    const target = options.target === undefined ? undefined : targetOf(options.target);
    const request = { token, target, workspace: this.connection.workspace };
    await this.connection.call(service.releaseLock, request, options);
  }

  /** Ends the lock that binds a node, without its token. It takes admin access. */
  async break(target: Target, options?: CallOptions): Promise<void> {
    await this.connection.call(service.breakLock, this.requestFor(target), options);
  }

  /** The lock that binds a node: its own, or a deep one above it. */
  async get(target: Target, options?: CallOptions): Promise<Lock | undefined> {
    const { lock } = await this.connection.callWithRetry(service.getLock, this.requestFor(target), options);
    return lock && lockOf(lock);
  }

  /** The locks on a node and below it. */
  async list(target: Target = "/", options?: CallOptions): Promise<Lock[]> {
    const locks: Lock[] = [];
    for await (const { lock } of this.connection.stream(
      service.listLocks,
      this.requestFor(target),
      options,
    )) {
      locks.push(lockOf(lock));
    }
    return locks;
  }

  private requestFor(target: Target, { deep = false, owner = "" }: HoldOptions = {}): wire.HoldLockRequest {
    return { target: targetOf(target), workspace: this.connection.workspace, deep, owner };
  }
}

/** Aborts `ended` when the stream fails, or is silent for so long that the lease may have run out. */
async function keepListening(
  { lease }: wire.HoldLockResponse,
  replies: AsyncIterator<unknown>,
  ended: AbortController,
): Promise<void> {
  const lost = new GraftwayError("unavailable", "The gateway no longer renews the lock.", {
    reason: "LOCK_LOST",
  });
  const silence = lease && setTimeout(() => ended.abort(lost), durationFromWire(lease));
  try {
    while (!(await replies.next()).done) silence?.refresh();
    ended.abort(lost);
  } catch (error) {
    ended.abort(toError(error));
  } finally {
    clearTimeout(silence);
  }
}

function ttlOf({ ttl }: LeaseOptions): wire.AcquireLockRequest["ttl"] {
  return ttl === undefined ? undefined : durationToWire(ttl);
}

function acquiredOf({ lock, token, uncoveredPaths }: wire.AcquireLockResponse): AcquiredLock {
  return { ...lockOf(lock), token, uncovered: uncoveredPaths };
}

function lockOf(lock: wire.Lock | undefined): Lock {
  if (!lock?.createTime || !lock.expireTime) {
    throw new GraftwayError("internal", "The gateway's reply has no lock.");
  }
  const { createTime, expireTime, ...terms } = lock;
  return { ...terms, created: dateFromWire(createTime), expires: dateFromWire(expireTime) };
}
