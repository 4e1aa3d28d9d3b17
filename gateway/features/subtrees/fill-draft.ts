import type { CreateWrite, WriteOperation } from "../../../connectors/sdk/write.js";
import type { Path } from "../../../model/path.js";
import { sizeOfValue } from "../../../model/value-size.js";
import type { Draft } from "../../storage/repository/draft.js";
import type { OwnNode } from "./walk.js";

// Other writers wait for each transaction, so each is kept short.
const BATCH_NODES = 200;
const BATCH_BYTES = 2 ** 20;

export interface DraftFilling {
  /** Each before its children. */
  readonly nodes: AsyncIterable<OwnNode>;
  /** Where the first goes in the draft. Only a root can go to the root. */
  readonly to: Path;
  /** Sees each node, and may change what is written for it. */
  readonly adapt?: (write: CreateWrite, node: OwnNode) => CreateWrite;
}

/** Writes a subtree into a draft, with its ids, and says how many nodes it has. Binaries are shared, not copied. */
export async function copyIntoDraft(
  draft: Draft,
  filling: DraftFilling,
  signal: AbortSignal,
): Promise<number> {
  const { nodes, to, adapt = (write: CreateWrite): CreateWrite => write } = filling;
  let top: Path | undefined;
  let batch: WriteOperation[] = [];
  let [count, bytes] = [0, 0];

  for await (const node of nodes) {
    top ??= node.path;
    const { type, mixins, properties } = node.document;
    const path = node.path.rebase(top, to);
    const write = adapt({ op: "create", path, id: node.id, type, mixins, properties }, node);
    batch.push(path.isRoot ? { op: "patch", path, type, mixins, set: write.properties, unset: [] } : write);

    count++;
    bytes += sizeOfValue(properties);
    if (batch.length < BATCH_NODES && bytes < BATCH_BYTES) continue;
    await draft.connector.write(batch, signal);
    [batch, bytes] = [[], 0];
  }

  if (batch.length > 0) await draft.connector.write(batch, signal);
  return count;
}
