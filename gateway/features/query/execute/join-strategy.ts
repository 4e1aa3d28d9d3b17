import { areasOf, valuesAllowed } from "../optimise/areas.js";
import {
  type JoinSide,
  type JoinStep,
  preserves,
  scansOf,
  type ScanStep,
  type TuplePlan,
} from "../plan/plan.js";
import type { QueryTree } from "../tree/query-tree.js";
import { accessPathsOf } from "./access-paths.js";
import { narrowed } from "./join-keys.js";

/** A stand-in for the other side's values, to learn how a side would be looked up. */
const SAMPLE = "/…";

/** Scans, the cheapest to read first. */
const RANKS = [
  "known nodes",
  "walked anyway",
  "searched with a filter",
  "searched",
  "the whole tree, filtered",
  "the whole tree",
] as const;

/** The sides, the one that is cheaper to read first. */
export async function readingOrder(join: JoinStep, tree: QueryTree): Promise<[JoinSide, JoinSide]> {
  const isRightCheaper = (await costOf(join.right, tree)) < (await costOf(join.left, tree));
  return isRightCheaper ? ["right", "left"] : ["left", "right"];
}

/** Whether the tuples of a side that have no partner can go unread. */
export function canNarrow(join: JoinStep, side: JoinSide): boolean {
  return join.keys.length > 0 && !preserves(join.type, side);
}

/** A side as it would be looked up. */
export function sampleLookup(join: JoinStep, side: JoinSide): TuplePlan {
  return join.keys.reduce((plan, key) => narrowed(plan, key[side], [SAMPLE]), join[side]);
}

/** Whether a side can be asked again and again, for a few keys each time, without being read whole each time. */
export async function canSeek(join: JoinStep, side: JoinSide, tree: QueryTree): Promise<boolean> {
  const [scan, lookup] = [join[side], sampleLookup(join, side)];
  if (!canNarrow(join, side) || scan.kind !== "scan" || lookup.kind !== "scan") return false;

  const added = lookup.conditions.slice(scan.conditions.length);
  const isDirect =
    added.some((condition) => valuesAllowed(condition, "id")) || areasOf(added) !== areasOf([]);
  if (isDirect) return true;

  // Ask with the lookup's conditions alone: a source that can filter by the others may be unable to filter by the key.
  const places = scan.conditions.filter((condition) => condition.kind === "related");
  const accesses = await accessPathsOf(
    { ...lookup, types: undefined, conditions: [...places, ...added] },
    tree,
  );
  for (const access of accesses) {
    if (access.kind !== "region") continue;
    if (!access.request?.filter || (await access.region.describe(access.request)) === undefined) return false;
  }
  return true;
}

/** Sources give no statistics, so the cost is only a rank. A join counts as its cheapest scan, and loses a tie. */
async function costOf(plan: TuplePlan, tree: QueryTree): Promise<number> {
  const ranks: number[] = [];
  for (const scan of scansOf(plan)) ranks.push(RANKS.indexOf(await rankOf(scan, tree)));
  return Math.min(...ranks) + (ranks.length > 1 ? 0.5 : 0);
}

async function rankOf(scan: ScanStep, tree: QueryTree): Promise<(typeof RANKS)[number]> {
  const regions = (await accessPathsOf(scan, tree)).flatMap((access) =>
    access.kind === "region" ? [access.region] : [],
  );
  const isFiltered = scan.conditions.some((condition) => condition.kind !== "related");

  if (regions.length === 0) return "known nodes";
  if (regions.some(({ scope }) => scope.path.isRoot && scope.depth === Infinity)) {
    return isFiltered ? "the whole tree, filtered" : "the whole tree";
  }
  if (regions.every(({ canSearch }) => !canSearch)) return "walked anyway";
  return isFiltered ? "searched with a filter" : "searched";
}
