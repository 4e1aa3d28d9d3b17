import { GraftwayError } from "../../../model/error.js";
import { Path } from "../../../model/path.js";
import { isList, isObject, type Value } from "../../../model/value.js";
import { propertiesOf } from "../../base/payload.js";
import type { Place } from "../federation/mount-table.js";
import type { CommitContext, CommitRule } from "./rule.js";
import { aliasesOf } from "./session.js";
import { placeThrough } from "./taken-along.js";

export interface DepthLimits {
  readonly pathDepth: number;
  readonly valueDepth: number;
}

export function checkPathDepth(path: Path, { pathDepth }: DepthLimits): Path {
  if (path.depth <= pathDepth) return path;

  throw new GraftwayError(
    "exhausted",
    `A path may have ${pathDepth} segments (limits.pathDepth), not ${path.depth}.`,
    { metadata: { limit: "pathDepth" } },
  );
}

/** Holds values, and every path at which a node comes to show, to the configured depths. */
export function depthRule(limits: () => DepthLimits): CommitRule {
  return {
    prepare({ write, place, cause }) {
      if (cause === "branch") return write;

      const { valueDepth } = limits();
      if (!isDeeperThan(propertiesOf(write), valueDepth + 1)) return write;

      const message = `A value of ${place.path} nests deeper than ${valueDepth} levels (limits.valueDepth).`;
      throw new GraftwayError("exhausted", message, { metadata: { limit: "valueDepth" } });
    },

    async check(effects, context) {
      const { session, mounts } = context;
      const safeDepth = limits().pathDepth - mounts.deepestMount;
      for (const { write, to } of effects) {
        if (write.op !== "create" && write.op !== "move") continue;

        const aliases = session.realPath ? await aliasesOf(session, to.sourcePath) : [to.sourcePath];
        if (aliases.some(({ depth }) => depth > safeDepth))
          checkPathDepth(deepestOf(to, aliases, context), limits());
      }
    },

    settings({ mounts, source }) {
      const aliases = mounts.rootedWithin(source.name, Path.root);
      return JSON.stringify([
        limits().pathDepth,
        aliases.map((it) => [String(it.path), String(it.externalPath)]),
      ]);
    },

    async ignores(along, { place, to, final, cause }, context) {
      if (along !== "moved-descendant") return along === "shifted-sibling" || cause === "branch";

      const node = await final();
      if (!node) return true;
      const { depth } = await deepestPath(placeThrough(to, node.path), context);
      if (depth <= (await deepestPath(place, context)).depth) return true;
      return depth + ((await context.session.heightOf?.(node.path)) ?? Infinity) <= limits().pathDepth;
    },
  };
}

async function deepestPath(place: Place, context: CommitContext): Promise<Path> {
  return deepestOf(place, await aliasesOf(context.session, place.sourcePath), context);
}

/** A node shows through every mount and link that leads to it. */
function deepestOf(place: Place, aliases: readonly Path[], { mounts, source }: CommitContext): Path {
  let deepest = place.path;
  for (const alias of aliases) {
    for (const { path } of mounts.placesOf(source.name, alias))
      if (path.depth > deepest.depth) deepest = path;
  }
  return deepest;
}

function isDeeperThan(value: Value, levels: number): boolean {
  if (!isList(value) && !isObject(value)) return false;
  if (levels === 0) return true;
  if (isList(value)) return value.some((item) => typeof item === "object" && isDeeperThan(item, levels - 1));

  for (const name in value) if (isDeeperThan(value[name] ?? null, levels - 1)) return true;
  return false;
}
