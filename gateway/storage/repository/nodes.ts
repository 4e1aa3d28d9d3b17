import { GraftwayError } from "../../../model/error.js";
import { UNSTRUCTURED } from "../../../model/node.js";
import { readAll } from "../store/scan.js";
import { type Ref, refOf, ROOT_ID, serialOf } from "./ref.js";
import { type NodeRecord, type NodeRow, NODES, ROOTS, type WorkspaceRecords } from "./tables.js";

const FIRST_ROOT = refOf(ROOT_ID, 0);
const BLANK_ROOT = { name: "", type: UNSTRUCTURED, mixins: [], created: 0, modified: 0, properties: {} };

export async function rootOf(space: WorkspaceRecords): Promise<Ref> {
  return (await space.access.get(ROOTS, space.prefix)) ?? FIRST_ROOT;
}

export function isRootRef(ref: Ref): boolean {
  return ref.startsWith(`${ROOT_ID}/`);
}

/** Undefined once a node is purged, and for a root until it is first changed. */
export function storedRow(space: WorkspaceRecords, ref: Ref): Promise<NodeRow | undefined> {
  return space.access.get(NODES, space.prefix + ref);
}

export function storedRows(space: WorkspaceRecords, refs: readonly Ref[]): Promise<(NodeRow | undefined)[]> {
  return space.access.getMany(
    NODES,
    refs.map((ref) => space.prefix + ref),
  );
}

/** A node that is known to exist. */
export async function nodeAt(space: WorkspaceRecords, ref: Ref): Promise<NodeRecord> {
  return recordOf(ref, await storedRow(space, ref));
}

export async function nodesAt(space: WorkspaceRecords, refs: readonly Ref[]): Promise<NodeRecord[]> {
  const rows = await storedRows(space, refs);
  return refs.map((ref, i) => recordOf(ref, rows[i]));
}

function recordOf(ref: Ref, row: NodeRow | undefined): NodeRecord {
  if (row) return { ref, row };
  if (isRootRef(ref)) return { ref, row: { ...BLANK_ROOT, version: serialOf(ref) } };
  throw new GraftwayError("internal", `The store has lost the node ${ref}. Restore a backup.`);
}

/** Every stored node with this id, including those in drafts and in removed subtrees. */
export async function nodesWithId(space: WorkspaceRecords, id: string): Promise<NodeRecord[]> {
  const entries = await readAll(space.access, NODES, { prefix: `${space.prefix}${id}/` });
  return entries.map(({ key, row }) => ({ ref: key.slice(space.prefix.length), row }));
}

/** A node's topmost ancestor: a root, or the top of a detached subtree. */
export async function topOf(space: WorkspaceRecords, node: NodeRecord): Promise<Ref> {
  let top = node;
  while (top.row.place) top = await nodeAt(space, top.row.place.parent);
  return top.ref;
}

/** Whether a node is a root that was never changed, and so is not stored. */
export function isBlank({ ref, row }: NodeRecord): boolean {
  return isRootRef(ref) && row.version === serialOf(ref);
}
