import type { Path } from "../../../model/path.js";
import { type Target, targetFromWire } from "../../../proto/convert/target.js";
import { dateToWire, durationFromWire, durationToWire } from "../../../proto/convert/time.js";
import * as wire from "../../../proto/gen/graftway/v1/lock_service.js";
import type { Parts } from "../../app/gateway.js";
import { holdLock, STREAM_LEASE } from "../../features/locks/hold.js";
import type { Grant, LockView } from "../../features/locks/locks.js";
import { type Route, serverStream, unary } from "./route.js";

const methods = wire.LockServiceService;

export function lockService(parts: Parts): Route[] {
  const { locks, namespaces } = parts;
  const pathOf = (target: Target): Path => targetFromWire(target, namespaces());

  return [
    unary(methods.acquireLock, async ({ target, deep, owner, ttl }, call) => {
      const request = { isDeep: deep, owner: owner || undefined, ttl: ttl && durationFromWire(ttl) };
      return grantToWire(await locks.acquire(call, pathOf(target), request));
    }),

    serverStream(
      methods.holdLock,
      async function* ({ target, deep, owner }, call) {
        const grants = holdLock(parts, call, pathOf(target), { isDeep: deep, owner: owner || undefined });
        for await (const grant of grants)
          yield { ...grantToWire(grant), lease: durationToWire(STREAM_LEASE) };
      },
      { isEndless: true },
    ),

    unary(methods.refreshLock, async ({ token, ttl }, call) => ({
      lock: lockToWire(await locks.refresh(call, token, ttl && durationFromWire(ttl))),
    })),

    unary(methods.releaseLock, async ({ target, token }, call) => {
      await locks.release(call, token, target && pathOf(target));
      return {};
    }),

    unary(methods.breakLock, async ({ target }, call) => {
      await locks.break(call, pathOf(target));
      return {};
    }),

    unary(methods.getLock, async ({ target }, call) => {
      const lock = await locks.get(call, pathOf(target));
      return { lock: lock && lockToWire(lock) };
    }),

    serverStream(methods.listLocks, async function* ({ target }, call) {
      for (const lock of await locks.list(call, pathOf(target))) yield { lock: lockToWire(lock) };
    }),
  ];
}

function grantToWire({ lock, token, uncovered }: Grant): wire.AcquireLockResponse {
  return { lock: lockToWire(lock), token, uncoveredPaths: uncovered.map(String) };
}

function lockToWire(lock: LockView): wire.Lock {
  return {
    path: lock.path?.toString() ?? "",
    deep: lock.isDeep,
    owner: lock.owner,
    takenBy: lock.takenBy,
    heldByStream: lock.isHeldByStream,
    createTime: dateToWire(new Date(lock.created)),
    expireTime: dateToWire(new Date(lock.expires)),
  };
}
