import pMap from "p-map";
import type { Condition } from "../../../../model/query/model.js";
import { termsIn } from "../../../../model/query/terms.js";
import { compileConditions } from "../evaluate/condition.js";
import type { Frame, RowNode, Tuple } from "../evaluate/frame.js";
import { isNodeFunction } from "../evaluate/paths.js";
import type { ScanStep } from "../plan/plan.js";
import { PARALLEL_CALLS, type QueryNode, type RegionBatch } from "../tree/read-context.js";
import { type AccessPath, accessPathsOf } from "./access-paths.js";
import type { Batches, Execution } from "./execution.js";

export async function* runScan(scan: ScanStep, frame: Frame, execution: Execution): Batches<Tuple> {
  const { tree } = execution;
  const slot = frame.selectors.indexOf(scan.selector);
  const tupleOf = (node: RowNode): Tuple => ({
    nodes: frame.selectors.map((_, i) => (i === slot ? node : undefined)),
  });
  const hasType = typeTest(scan.types);

  // Counting children costs a call for each node, so the other conditions go first.
  const early = scan.conditions.filter((condition) => !countsChildren(condition));
  const passesEarly = compileConditions(early, frame);
  const passesLate = compileConditions(scan.conditions.filter(countsChildren), frame);
  const withCount = async ({ nodes }: Tuple): Promise<Tuple> => {
    const node = nodes[slot];
    return node ? tupleOf({ ...node, childCount: await tree.countChildren(node.path) }) : { nodes };
  };

  const accesses = await accessPathsOf(scan, tree);
  let foundAny = false;
  for (const access of accesses) {
    for await (const { nodes, ordered } of read(access, execution)) {
      if (ordered && accesses.length === 1 && scan.pushed?.order) execution.orderedScans.add(scan);
      else execution.orderedScans.delete(scan);
      foundAny ||= nodes.length > 0;

      let tuples = nodes.filter(hasType).map(tupleOf).filter(passesEarly);
      if (scan.countsChildren)
        tuples = (await pMap(tuples, withCount, { concurrency: PARALLEL_CALLS })).filter(passesLate);
      if (tuples.length > 0) yield tuples;
      await execution.pace();
    }
  }

  // A mistyped path is an error, as a missing table is. A scan that found nodes has no need to ask.
  if (!foundAny && scan.parent) await tree.requireNode(scan.parent);
}

async function* read(access: AccessPath, execution: Execution): AsyncGenerator<RegionBatch> {
  const { tree } = execution;
  switch (access.kind) {
    case "paths":
      for await (const paths of execution.inBatches(access.paths))
        yield { nodes: await tree.get(paths), ordered: false };
      return;
    case "names":
      for await (const names of execution.inBatches(access.names)) {
        yield { nodes: await tree.childrenNamed(access.parent, names), ordered: false };
      }
      return;
    case "region":
      for await (const { nodes, ordered } of access.region.read(access.request)) {
        yield { nodes: nodes.filter(({ path }) => path.depth >= access.from), ordered };
      }
  }
}

function typeTest(types: readonly string[] | undefined): (node: QueryNode) => boolean {
  if (!types) return () => true;

  const wanted = new Set(types);
  return ({ primaryType, mixinTypes }) =>
    wanted.has(primaryType) || mixinTypes.some((mixin) => wanted.has(mixin));
}

function countsChildren(condition: Condition): boolean {
  return termsIn(condition).some((term) => isNodeFunction(term, "childCount"));
}
