import { type Join, preserves, scansOf, type TuplePlan } from "../plan/plan.js";
import { areasOf, valuesAllowed } from "../optimise/areas.js";
import type { QueryTree } from "../tree/query-tree.js";
import { accessesOf } from "./access.js";
import { narrowed, type Side } from "./links.js";

/** A stand-in for the other side's values, to learn how a side would be looked up. */
const SAMPLE = "/…";

/** The sides, the one that is cheaper to read first. */
export async function readingOrder(join: Join, tree: QueryTree): Promise<[Side, Side]> {
  const isRightCheaper = (await costOf(join.right, tree)) < (await costOf(join.left, tree));
  return isRightCheaper ? ["right", "left"] : ["left", "right"];
}

/** Whether the tuples of a side that have no partner can go unread. */
export function canNarrow(join: Join, side: Side): boolean {
  return join.links.length > 0 && !preserves(join.type, side);
}

/** A side as it would be looked up. */
export function sampleLookup(join: Join, side: Side): TuplePlan {
  return join.links.reduce((plan, link) => narrowed(plan, link[side], [SAMPLE]), join[side]);
}

/** Whether a side can be asked again and again, for a few keys each time, without being read whole each time. */
export async function canSeek(join: Join, side: Side, tree: QueryTree): Promise<boolean> {
  const [scan, lookup] = [join[side], sampleLookup(join, side)];
  if (!canNarrow(join, side) || scan.kind !== "scan" || lookup.kind !== "scan") return false;

  const added = lookup.conditions.slice(scan.conditions.length);
  const isDirect =
    added.some((condition) => valuesAllowed(condition, "id")) || areasOf(added) !== areasOf([]);
  if (isDirect) return true;

  // The lookup's own conditions alone, since a source that takes the others may still have no way to a key.
  const places = scan.conditions.filter((condition) => condition.kind === "related");
  const accesses = await accessesOf({ ...lookup, types: undefined, conditions: [...places, ...added] }, tree);
  for (const access of accesses) {
    if (access.kind !== "region") continue;
    if (!access.request.filter || (await access.region.describe(access.request)) === undefined) return false;
  }
  return true;
}

/** There are no statistics, so this is a rank: a few known nodes, what must be walked anyway, a filtered search, the rest. */
async function costOf(plan: TuplePlan, tree: QueryTree): Promise<number> {
  const costs: number[] = [];
  for (const scan of scansOf(plan)) {
    const regions = (await accessesOf(scan, tree)).filter((access) => access.kind === "region");
    const isFiltered = scan.conditions.some((condition) => condition.kind !== "related");

    if (regions.length === 0) costs.push(0);
    else if (regions.some(({ region }) => region.scope.path.isRoot && region.scope.depth === Infinity))
      costs.push(isFiltered ? 4 : 5);
    else if (regions.every(({ region }) => !region.canSearch)) costs.push(1);
    else costs.push(isFiltered ? 2 : 3);
  }
  return Math.min(...costs);
}
