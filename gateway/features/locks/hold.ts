import { abortable } from "../../../model/async/abortable.js";
import { hasKind } from "../../../model/error.js";
import type { Path } from "../../../model/path.js";
import type { Call } from "../../base/call.js";
import type { Clock } from "../../base/clock.js";
import { sleep, within } from "../../base/waiting.js";
import type { ChangeFeed } from "../../sources/changes/feed.js";
import { idOfToken, lockLost } from "./lock.js";
import { type AcquiredLock, endingTopic, type LockRequest, type Locks, type VisibleLock } from "./locks.js";

/** How long a stream's lock outlives a gateway that dies. */
export const STREAM_LEASE = 15_000;
const RENEWAL_PAUSE = 3000;

export interface HoldParts {
  readonly locks: Locks;
  readonly feed: ChangeFeed;
  readonly clock: Clock;
}

/** Holds a lock until the call ends. It yields the grant at first and at each renewal, and throws if the lock is lost. */
export async function* holdLock(
  parts: HoldParts,
  call: Call,
  target: Path,
  request: Pick<LockRequest, "isDeep" | "owner">,
): AsyncGenerator<AcquiredLock> {
  const { locks, feed, clock } = parts;
  const grant = await locks.acquire(call, target, { ...request, ttl: STREAM_LEASE, isHeldByStream: true });
  const { token } = grant;

  const ending = endingTopic(idOfToken(token));
  const ended = new AbortController();
  const unsubscribe = feed.subscribe(({ events }) => {
    if (events.some((event) => event.kind === "topic" && event.topic === ending)) ended.abort(lockLost());
  });
  const signal = AbortSignal.any([call.signal, ended.signal]);

  try {
    let { lock } = grant;
    yield grant;
    while (true) {
      await sleep(clock, RENEWAL_PAUSE, signal);
      const renewed = await abortable(renew(parts, call, token, lock), signal);
      if (!renewed) continue;

      lock = renewed;
      yield { ...grant, lock };
    }
  } finally {
    unsubscribe();
    // If this fails or hangs, the lease runs out by itself.
    await within(clock, RENEWAL_PAUSE, locks.release(call, token)).catch(() => undefined);
  }
}

/** Undefined if the store is out of reach but the lease still runs. */
async function renew(
  { locks, clock }: HoldParts,
  call: Call,
  token: string,
  { expires }: VisibleLock,
): Promise<VisibleLock | undefined> {
  try {
    const renewed = await within(
      clock,
      expires - clock.now(),
      locks.refresh(call, token, STREAM_LEASE, true),
    );
    if (renewed) return renewed;
  } catch (error) {
    if (!hasKind(error, "unavailable")) throw error;
  }

  if (clock.now() + RENEWAL_PAUSE >= expires) throw lockLost();
  return undefined;
}
