import { readProperties } from "../repository/properties.js";
import { NODES, recordsOf } from "../repository/tables.js";
import { storedNodeOf } from "../repository/tree-reader.js";
import { firstKeyPart, keyOf } from "../store/keys.js";
import { deleteBatch } from "../store/scan.js";
import { table, type Transaction } from "../store/store.js";
import type { DeclaredIndex } from "./definitions.js";
import { ENTRIES, updateEntries } from "./entries.js";

const NODES_PER_STEP = 500;
/** Characters of the indexed property after which a step ends early. */
const LENGTH_PER_STEP = 256 * 1024;
const DELETIONS_PER_STEP = 2000;

/** How far the nodes that are older than an index have been read. */
interface BuildProgress {
  readonly nodesRead: number;
  /** Keys of stored nodes, in all workspaces. */
  readonly after: string;
  readonly before: string;
}

/** By the index's id. */
export const BUILDS = table<BuildProgress>("index.builds");
/** By id: deleted indexes that still have entries. */
export const DISCARDED = table<true>("index.discarded");

/** Undefined if there is no node to read. A node that comes later is indexed by its own commit. */
export async function firstBuild(transaction: Transaction): Promise<BuildProgress | undefined> {
  const [last] = await transaction.range(NODES, { reverse: true, limit: 1 });
  return last && { nodesRead: 0, after: "", before: `${last.key}\0` };
}

/** Indexes the next nodes. Undefined once there are no more. */
export async function continueBuild(
  transaction: Transaction,
  index: DeclaredIndex,
  build: BuildProgress,
): Promise<BuildProgress | undefined> {
  const [top = ""] = index.field.names;
  let { nodesRead, after } = build;
  let length = 0;

  const entries = await transaction.range(NODES, { after, before: build.before, limit: NODES_PER_STEP });
  for (const { key, row } of entries) {
    if (length > LENGTH_PER_STEP) return { ...build, nodesRead, after };
    [nodesRead, after] = [nodesRead + 1, key];
    if (!Object.hasOwn(row.properties, top)) continue;

    const space = recordsOf(transaction, firstKeyPart(key));
    const large = row.large?.filter(([name]) => name === top);
    const node = { ref: key.slice(space.prefix.length), row: { ...row, large } };
    const stored = storedNodeOf(node, await readProperties(space, node));
    updateEntries(transaction, index, { workspace: space.workspace, ref: node.ref, after: stored });
    length += large?.[0]?.[1] ?? JSON.stringify(row.properties[top]).length;
  }
  return entries.length < NODES_PER_STEP ? undefined : { ...build, nodesRead, after };
}

/** Erases some entries of a deleted index. Says whether there was one. */
export async function eraseDiscarded(transaction: Transaction): Promise<boolean> {
  const [index] = await transaction.range(DISCARDED, { limit: 1 });
  if (!index) return false;

  const range = { prefix: keyOf(index.key), limit: DELETIONS_PER_STEP };
  if (await deleteBatch(transaction, ENTRIES, range)) transaction.delete(DISCARDED, index.key);
  return true;
}
