import { GraftwayError, quote } from "../../../../model/error.js";
import type { Path } from "../../../../model/path.js";
import type { Tree } from "../../../tree/federation/tree.js";
import type { RegionBatch } from "./query-tree.js";
import { FRESH } from "./reading.js";

/**
 * The children of one node, and never some of the node that takes its place, as new sequencer output or an import
 * does. The read starts again if nothing has been passed on yet, and fails otherwise.
 */
export async function* ofOneParent(
  tree: Tree,
  parent: Path,
  read: () => AsyncIterable<RegionBatch>,
): AsyncGenerator<RegionBatch> {
  const currentKey = async (): Promise<string | undefined> => (await tree.find(parent, FRESH))?.node.key;
  const key = await currentKey();
  let hasPassedOn = false;

  for await (const batch of withEmptyLast(read())) {
    if ((await currentKey()) !== key) {
      if (hasPassedOn) throw replaced(parent);
      yield* ofOneParent(tree, parent, read);
      return;
    }
    hasPassedOn ||= batch.nodes.length > 0;
    yield batch;
  }
}

/** A read that was cut short by its parent's removal ends like any other. */
async function* withEmptyLast(batches: AsyncIterable<RegionBatch>): AsyncGenerator<RegionBatch> {
  let ordered = false;
  for await (const batch of batches) {
    ({ ordered } = batch);
    yield batch;
  }
  yield { nodes: [], ordered };
}

function replaced(parent: Path): GraftwayError {
  const message = `${quote(parent.toString())} was replaced or removed while the query read its children. Run it again.`;
  return new GraftwayError("conflict", message);
}
