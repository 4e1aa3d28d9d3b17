import { GraftwayError } from "../../../model/error.js";
import type { Path } from "../../../model/path.js";
import { isList, isObject, type Properties, type Value } from "../../../model/value.js";
import type { CommitRule } from "../../tree/commit/rule.js";
import type { LimitSettings } from "./settings.js";

export function checkBatchSize(size: number, { batchSize }: LimitSettings): void {
  if (size <= batchSize) return;
  throw new GraftwayError(
    "exhausted",
    `A batch may ask for ${batchSize} nodes (limits.batchSize), not ${size}.`,
  );
}

export function checkPathDepth(path: Path, { pathDepth }: LimitSettings): Path {
  if (path.depth <= pathDepth) return path;
  throw new GraftwayError(
    "exhausted",
    `A path may have ${pathDepth} segments (limits.pathDepth), not ${path.depth}.`,
  );
}

/** Holds every write to the configured depths, whichever operation it comes from. */
export function depthRule(access: { readonly limits: LimitSettings }): CommitRule {
  return {
    prepare({ write, place }) {
      const { limits } = access;
      if (write.op === "create") checkPathDepth(place.path, limits);
      if (write.op === "move" && place.mount.externalPath.isAtOrAbove(write.to))
        checkPathDepth(write.to.rebase(place.mount.externalPath, place.mount.path), limits);

      const properties = write.op === "create" ? write.properties : write.op === "patch" ? write.set : {};
      checkValueDepth(place.path, properties, limits);
      return write;
    },
  };
}

export function checkValueDepth(path: Path, properties: Properties, limits: LimitSettings): void {
  if (!Object.values(properties).some((value) => isDeeperThan(value, limits.valueDepth))) return;

  const message = `A value of ${path} nests deeper than ${limits.valueDepth} levels (limits.valueDepth).`;
  throw new GraftwayError("exhausted", message);
}

function isDeeperThan(value: Value, levels: number): boolean {
  if (!isList(value) && !isObject(value)) return false;
  return levels === 0 || Object.values(value).some((inner) => isDeeperThan(inner, levels - 1));
}
