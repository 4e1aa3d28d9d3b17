import { GraftwayError } from "../../model/error.js";
import type { CacheStatus } from "../../model/node.js";
import { Path } from "../../model/path.js";
import type { Properties } from "../../model/value.js";
import { type Target as WireTarget, targetToWire } from "../../proto/convert/target.js";

/** A node by its path, or by its key: anything with a `key`, so a node stands for itself. */
export type Target = string | Path | { readonly key: string };

export interface Node {
  readonly key: string;
  readonly path: string;
  readonly name: string;
  /** Empty for the root. */
  readonly parentKey: string;
  readonly primaryType: string;
  readonly mixinTypes: readonly string[];
  readonly etag: string;
  readonly properties: Properties;
  /** `stale` means that the source is down and the node is past its TTL. */
  readonly cache: CacheStatus;
  /** Large properties that were left out, which happens only with `whole: false`. */
  readonly omittedProperties: readonly string[];
  /** In a listing, a mount whose source is down. It has no properties. */
  readonly placeholder: boolean;
  /** True if it is known to have no children, so a walk need not list it. */
  readonly leaf: boolean;
}

/** Text stays text, for the gateway to parse. */
export function pathOf(target: Target): Path | string {
  if (typeof target === "string" || target instanceof Path) return target;

  // Callers in plain JavaScript can pass anything.
  const key: unknown = Reflect.get(Object(target), "key");
  if (typeof key === "string") return Path.ofKey(key);
  throw new GraftwayError("invalid", "Name a node by its path, or by { key }.");
}

export function targetOf(target: Target): NonNullable<WireTarget> {
  return targetToWire(pathOf(target));
}

/** Protobuf would wrap a negative number around, or fail with no name for it. */
export function checkCount(value: number, name: string, max = Number.MAX_SAFE_INTEGER): number {
  if (Number.isInteger(value) && value >= 0) return Math.min(value, max);
  throw new GraftwayError("invalid", `${name} must be a whole number from 0, not ${value}.`);
}
