import type { Awaitable } from "../../../connectors/sdk/connector.js";
import { GraftwayError } from "../../../model/error.js";
import { compareText } from "../../../model/name.js";
import { UNSTRUCTURED } from "../../../model/node.js";
import { chunksOf } from "../../base/grouping.js";
import { andThen } from "../../base/waiting.js";
import { readAll } from "../store/scan.js";
import type { TableEntry, Transaction } from "../store/store.js";
import { lastPosition } from "./position.js";
import { type Ref, refOf, ROOT_ID, serialNumberOf, serialOf } from "./ref.js";
import {
  type NewNodeRow,
  type NodeRecord,
  type NodeRow,
  NODES,
  ROOTS,
  type WorkspaceRecords,
} from "./tables.js";

/** Scans run side by side, so that a remote store is not asked for one id after another. */
const IDS_PER_SCAN = 32;
const FIRST_ROOT = refOf(ROOT_ID, 0);
const NO_MIXINS: readonly string[] = [];
const BLANK_ROOT = { name: "", type: UNSTRUCTURED, mixins: [], created: 0, modified: 0, properties: {} };

export function rootOf(space: WorkspaceRecords): Awaitable<Ref> {
  return andThen(space.access.get(ROOTS, space.prefix), (ref) => ref ?? FIRST_ROOT);
}

export function isRootRef(ref: Ref): boolean {
  return ref.startsWith(`${ROOT_ID}/`);
}

function fullRow(ref: Ref, row: NodeRow | NewNodeRow): NodeRow {
  if ("name" in row) return row;

  const [parent, name, created, properties, type = UNSTRUCTURED] = row;
  const place = { parent, position: lastPosition(serialNumberOf(ref)) };
  return {
    place,
    name,
    type,
    mixins: NO_MIXINS,
    version: serialOf(ref),
    created,
    modified: created,
    properties,
  };
}

/** Stores a node that has just been created as its parent's last child. */
export function saveNew(space: WorkspaceRecords<Transaction>, { ref, row }: NodeRecord): void {
  const { place, name, created, properties, type, mixins, large } = row;
  const key = space.prefix + ref;
  if (!place || large || mixins.length > 0) space.access.put(NODES, key, row);
  else if (type === UNSTRUCTURED) space.access.put(NODES, key, [place.parent, name, created, properties]);
  else space.access.put(NODES, key, [place.parent, name, created, properties, type]);
}

/** Undefined once a node is purged, and for a root until it is first changed. */
export function storedRow(space: WorkspaceRecords, ref: Ref): Awaitable<NodeRow | undefined> {
  return andThen(space.access.get(NODES, space.prefix + ref), (row) => row && fullRow(ref, row));
}

export async function storedRows(
  space: WorkspaceRecords,
  refs: readonly Ref[],
): Promise<(NodeRow | undefined)[]> {
  const rows = await space.access.getMany(
    NODES,
    refs.map((ref) => space.prefix + ref),
  );
  return refs.map((ref, i) => rows[i] && fullRow(ref, rows[i]));
}

/** A node that is known to exist. */
export function nodeAt(space: WorkspaceRecords, ref: Ref): Awaitable<NodeRecord> {
  return andThen(storedRow(space, ref), (row) => recordOf(ref, row));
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

/** The node in an entry of `NODES`. */
export function recordIn(
  space: WorkspaceRecords,
  { key, row }: TableEntry<NodeRow | NewNodeRow>,
): NodeRecord {
  const ref = key.slice(space.prefix.length);
  return { ref, row: fullRow(ref, row) };
}

/** Every stored node with this id, including those in drafts and in removed subtrees. */
export async function nodesWithId(space: WorkspaceRecords, id: string): Promise<NodeRecord[]> {
  const entries = await readAll(space.access, NODES, { prefix: `${space.prefix}${id}/` });
  return entries.map((entry) => recordIn(space, entry));
}

/**
 * Those of these ids that some stored node has. One read rules out all that lie before the next stored id, and ids
 * that were made together lie side by side.
 */
export async function storedIdsAmong(space: WorkspaceRecords, ids: readonly string[]): Promise<Set<string>> {
  const prefixes = ids.map((id) => `${space.prefix}${id}/`).sort(compareText);
  const stored = new Set<string>();

  const scanPast = async (some: readonly string[]): Promise<void> => {
    let next = "";
    for (const prefix of some) {
      if (compareText(next, prefix) < 0) {
        const [entry] = await space.access.range(NODES, { prefix: space.prefix, after: prefix, limit: 1 });
        if (!entry) return;
        next = entry.key;
      }
      if (next.startsWith(prefix)) stored.add(prefix.slice(space.prefix.length, -1));
    }
  };
  await Promise.all(chunksOf(prefixes, IDS_PER_SCAN).map(scanPast));
  return stored;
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
