import { valueKey } from "../../../../model/query/compare.js";
import { isIn, nodeFunction, related } from "../../../../model/query/factory.js";
import type { Condition } from "../../../../model/query/model.js";
import type { Value } from "../../../../model/value.js";
import { constant } from "../bind/expression-binder.js";
import type { Frame, Tuple } from "../evaluate/frame.js";
import { areasOf, valuesAllowed } from "../optimise/areas.js";
import {
  type JoinSide,
  type JoinStep,
  type KeyOperand,
  otherSide,
  preserves,
  restrict,
  scansOf,
  type ScanStep,
  type TuplePlan,
} from "../plan/plan.js";
import type { QueryTree } from "../tree/query-tree.js";
import { accessPathsOf } from "./access-paths.js";
import { compileKey } from "./hash-join.js";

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

/** The other side's plan, narrowed to what could join with these tuples. Undefined if nothing could. */
export function lookupFor(
  join: JoinStep,
  side: JoinSide,
  tuples: Tuple[],
  frame: Frame,
): TuplePlan | undefined {
  let plan = join[otherSide(side)];
  for (const key of join.keys) {
    const found = tuples.flatMap(compileKey(key[side], frame));
    const values = [...new Map(found.map((value) => [valueKey(value), value])).values()];
    if (values.length === 0) return undefined;

    plan = narrowed(plan, key[otherSide(side)], values);
  }
  return plan;
}

/** A plan in which one operand of a join key has one of these values. */
function narrowed(plan: TuplePlan, operand: KeyOperand, values: readonly Value[]): TuplePlan {
  const condition = conditionOn(operand, values);
  return condition ? restrict(plan, operand.selector, condition) : plan;
}

function conditionOn(operand: KeyOperand, values: readonly Value[]): Condition | undefined {
  if (operand.kind === "value") return isIn(operand.expression, values.map(constant));
  if (operand.kind === "subject")
    return related(operand.condition.relation, operand.selector, constant(values));

  const isOwnPath = operand.condition.relativePath === undefined;
  return isOwnPath ? isIn(nodeFunction("path", operand.selector), values.map(constant)) : undefined;
}

/** Whether a side can be asked again and again, for a few keys each time, without being read whole each time. */
export async function canSeek(join: JoinStep, side: JoinSide, tree: QueryTree): Promise<boolean> {
  const [scan, lookup] = [join[side], sampleLookup(join, side)];
  if (!canNarrow(join, side) || scan.kind !== "scan" || lookup.kind !== "scan") return false;

  const added = lookup.conditions.slice(scan.conditions.length);
  if (valuesAllowed(added, "id") || areasOf(added) !== areasOf([])) return true;

  // Ask with the lookup's conditions alone: a source that can filter by the others may be unable to filter by the key.
  const places = scan.conditions.filter((condition) => condition.kind === "related");
  const byKey = { ...lookup, types: undefined, conditions: [...places, ...added] };
  for (const access of await accessPathsOf(byKey, tree)) {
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
  const accesses = await accessPathsOf(scan, tree);
  const regions = accesses.flatMap((access) => (access.kind === "region" ? [access.region] : []));
  const isFiltered = scan.conditions.some((condition) => condition.kind !== "related");

  if (regions.length === 0) return "known nodes";
  if (regions.some(({ scope }) => scope.path.isRoot && scope.depth === Infinity)) {
    return isFiltered ? "the whole tree, filtered" : "the whole tree";
  }
  if (regions.every(({ canSearch }) => !canSearch)) return "walked anyway";
  return isFiltered ? "searched with a filter" : "searched";
}
