import { GraftwayError, quote } from "../../../../model/error.js";
import type { Path } from "../../../../model/path.js";
import { UNCACHED } from "../../../sources/cache/entry.js";
import type { Tree } from "../../../tree/federation/tree.js";
import type { RegionBatch } from "./read-context.js";

/**
 * Reads a node's children, and never mixes in those of a node that replaces it, as new sequencer output or an import
 * does. If the parent is replaced, the read starts again if nothing has been passed on yet, and fails otherwise.
 */
export async function* withStableParent(
  tree: Tree,
  parent: Path,
  read: () => AsyncIterable<RegionBatch>,
): AsyncGenerator<RegionBatch, void> {
  const currentKey = async (): Promise<string | undefined> => (await tree.find(parent, UNCACHED))?.node.key;
  const key = await currentKey();
  let hasPassedOn = false;

  for await (const batch of read()) {
    if ((await currentKey()) !== key) return yield* readAgain();
    hasPassedOn ||= batch.nodes.length > 0;
    yield batch;
  }
  // A read that the parent's removal cut short ends like a complete one.
  if ((await currentKey()) !== key) yield* readAgain();

  function readAgain(): AsyncGenerator<RegionBatch, void> {
    if (!hasPassedOn) return withStableParent(tree, parent, read);

    const message = `${quote(parent.toString())} was replaced or removed while the query read its children. Run it again.`;
    throw new GraftwayError("conflict", message);
  }
}
