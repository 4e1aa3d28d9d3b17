import type { CacheStatus } from "../../model/node.js";
import * as wire from "../gen/graftway/v1/node.js";

const CACHE_STATUSES: Record<CacheStatus, wire.CacheStatus> = {
  hit: wire.CacheStatus.HIT,
  miss: wire.CacheStatus.MISS,
  stale: wire.CacheStatus.STALE,
};

export function cacheStatusToWire(status: CacheStatus): wire.CacheStatus {
  return CACHE_STATUSES[status];
}

export function cacheStatusFromWire(status: wire.CacheStatus): CacheStatus {
  if (status === wire.CacheStatus.HIT) return "hit";
  return status === wire.CacheStatus.STALE ? "stale" : "miss";
}
