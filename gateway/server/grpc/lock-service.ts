import { dateToWire, durationFromWire, durationToWire } from "../../../proto/convert/time.js";
import * as wire from "../../../proto/gen/graftway/v1/lock_service.js";
import { holdLock, type HoldParts, STREAM_LEASE } from "../../features/locks/hold.js";
import type { AcquiredLock, VisibleLock } from "../../features/locks/locks.js";
import type { RequestDecoder } from "./request-decoder.js";
import { type GrpcRoute, serverStream, unary } from "./route.js";

const methods = wire.LockServiceService;

export function lockService(parts: HoldParts, decode: RequestDecoder): GrpcRoute[] {
  const { locks } = parts;
  return [
    unary(methods.acquireLock, async ({ target, deep, owner, ttl }, call) => {
      const request = { isDeep: deep, owner: owner || undefined, ttl: ttl && durationFromWire(ttl) };
      return grantToWire(await locks.acquire(call, decode.target(target), request));
    }),

    serverStream(
      methods.holdLock,
      async function* ({ target, deep, owner }, call) {
        const grants = holdLock(parts, call, decode.target(target), {
          isDeep: deep,
          owner: owner || undefined,
        });
        for await (const grant of grants)
          yield { ...grantToWire(grant), lease: durationToWire(STREAM_LEASE) };
      },
      { isEndless: true },
    ),

    unary(methods.refreshLock, async ({ token, ttl }, call) => ({
      lock: lockToWire(await locks.refresh(call, token, ttl && durationFromWire(ttl))),
    })),

    unary(methods.releaseLock, async ({ target, token }, call) => {
      await locks.release(call, token, target && decode.target(target));
      return {};
    }),

    unary(methods.breakLock, async ({ target }, call) => {
      await locks.break(call, decode.target(target));
      return {};
    }),

    unary(methods.getLock, async ({ target }, call) => {
      const lock = await locks.get(call, decode.target(target));
      return { lock: lock && lockToWire(lock) };
    }),

    serverStream(methods.listLocks, async function* ({ target }, call) {
      for (const lock of await locks.list(call, decode.target(target))) yield { lock: lockToWire(lock) };
    }),
  ];
}

function grantToWire({ lock, token, uncovered }: AcquiredLock): wire.AcquireLockResponse {
  return { lock: lockToWire(lock), token, uncoveredPaths: uncovered.map(String) };
}

function lockToWire(lock: VisibleLock): wire.Lock {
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
