import pMap from "p-map";
import { textOf } from "../../../../model/convert.js";
import { isName } from "../../../../model/name.js";
import type { Path } from "../../../../model/path.js";
import type { Condition } from "../../../../model/query/model.js";
import { type Area, areaOf, indexedName } from "../evaluate/paths.js";
import { areasOf, intersect, valuesAllowed, withoutOverlap } from "../optimise/areas.js";
import { allOf, translate } from "../optimise/source-filter.js";
import type { ScanStep } from "../plan/plan.js";
import type { MountRegion } from "../tree/mount-region.js";
import type { QueryTree } from "../tree/query-tree.js";
import { PARALLEL_CALLS, type RegionRequest } from "../tree/read-context.js";

/** How a scan reads some of its nodes: by path, by name below a parent, or by searching or walking a mount. */
export type AccessPath =
  | { readonly kind: "paths"; readonly paths: readonly Path[] }
  | { readonly kind: "names"; readonly parent: Path; readonly names: readonly string[] }
  /** Nodes above the depth `from` belong to another access. */
  | {
      readonly kind: "region";
      readonly region: MountRegion;
      readonly request: RegionRequest | undefined;
      readonly from: number;
    };

/** The least that must be read to find a scan's nodes. No source outside it is touched. */
export async function accessPathsOf(scan: ScanStep, tree: QueryTree): Promise<AccessPath[]> {
  const areas = withoutOverlap(await areasToRead(scan.conditions, tree));
  const request = requestOf(scan);
  const names = namesOf(scan.conditions);
  const paths: Path[] = [];
  const accesses: AccessPath[] = [];

  for (const { path, from, to } of areas) {
    if (from === path.depth) paths.push(path);
    if (to === path.depth) continue;

    const regions = tree.regions({ path, depth: to - path.depth });
    if (names && to === path.depth + 1 && tree.canProbe && !regions[0]?.canSearch) {
      accesses.push({ kind: "names", parent: path, names });
      continue;
    }

    for (const region of regions) {
      const { scope } = region;
      if (scope.path.depth > path.depth && scope.path.depth >= from) paths.push(scope.path);
      // A limit would count the nodes above `from` too.
      const asked = request && from > scope.path.depth + 1 ? { ...request, limit: undefined } : request;
      if (scope.depth > 0) accesses.push({ kind: "region", region, request: asked, from });
    }
  }
  return paths.length === 0 ? accesses : [{ kind: "paths", paths }, ...accesses];
}

/** Where the conditions allow a node to be. If they name its key, the tree is asked where that key shows. */
async function areasToRead(conditions: readonly Condition[], tree: QueryTree): Promise<readonly Area[]> {
  const areas = areasOf(conditions);
  const keys = valuesAllowed(conditions, "id");
  if (!keys) return areas;

  const texts = [...new Set(keys.flatMap((key) => textOf(key) ?? []))];
  const paths = await pMap(texts, (key) => tree.pathsOf(key), { concurrency: PARALLEL_CALLS });
  const places = paths.flat().map((path) => areaOf("sameNode", path));
  return intersect(areas, places);
}

function namesOf(conditions: readonly Condition[]): string[] | undefined {
  const values = valuesAllowed(conditions, "name");
  const names = values?.flatMap((value) => [textOf(value) ?? "", indexedName(value)?.name ?? ""]);
  return names && [...new Set(names.filter(isName))];
}

function requestOf({ pushed, types, conditions }: ScanStep): RegionRequest | undefined {
  if (!pushed) return undefined;

  // A condition on a fixed path is already expressed by the scope.
  const tests = conditions.filter(
    (condition) => condition.kind !== "related" || condition.target.kind !== "literal",
  );
  const parts = tests.map(translate);
  if (types) parts.unshift({ filter: { kind: "type", types }, exact: true });
  const isExact = parts.every((part) => part?.exact);
  return { ...pushed, filter: allOf(parts)?.filter, limit: isExact ? pushed.limit : undefined };
}
