import type { CacheStatus, Node } from "../../model/node.js";
import { Path } from "../../model/path.js";
import * as wire from "../gen/graftway/v1/node.js";
import { propertiesFromWire, propertiesToWire } from "./value.js";

/** What a message says about a node beyond the model: that it is not all there. */
export interface NodeGaps {
  readonly omittedProperties: readonly string[];
  readonly placeholder: boolean;
}

const CACHE_STATUSES: Record<CacheStatus, wire.CacheStatus> = {
  hit: wire.CacheStatus.HIT,
  miss: wire.CacheStatus.MISS,
  stale: wire.CacheStatus.STALE,
};

export function nodeToWire(node: Node & Partial<NodeGaps>): wire.Node {
  return {
    key: node.key,
    path: node.path.toString(),
    name: node.name,
    parentKey: node.parentKey,
    primaryType: node.primaryType,
    mixinTypes: [...node.mixinTypes],
    etag: node.etag,
    properties: propertiesToWire(node.properties),
    omittedProperties: [...(node.omittedProperties ?? [])],
    placeholder: node.placeholder ?? false,
    leaf: node.leaf ?? false,
  };
}

export function nodeFromWire(node: wire.Node): Node & NodeGaps {
  return { ...node, path: Path.parse(node.path), properties: propertiesFromWire(node.properties) };
}

export function cacheStatusToWire(status: CacheStatus): wire.CacheStatus {
  return CACHE_STATUSES[status];
}

export function cacheStatusFromWire(status: wire.CacheStatus): CacheStatus {
  if (status === wire.CacheStatus.HIT) return "hit";
  return status === wire.CacheStatus.STALE ? "stale" : "miss";
}
