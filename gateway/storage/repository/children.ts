import type { Range, Transaction } from "../store/store.js";
import { nodeAt } from "./nodes.js";
import { below, between, lastPosition, levelsOf, type Position } from "./position.js";
import { type Ref, serialOf } from "./ref.js";
import { SameNameSiblings } from "./same-name-siblings.js";
import {
  CHILDREN,
  nextSerial,
  type NodeRecord,
  NODES,
  type ParentLink,
  type WorkspaceRecords,
} from "./tables.js";

/** Only inserting again and again between the two children inserted last gets this deep. */
const MAX_LEVELS = 24;

interface ChildEntry {
  readonly ref: Ref;
  readonly position: Position;
}

/** A parent's children in order. `after` and `before` are positions. */
export async function childEntriesOf(
  space: WorkspaceRecords,
  parent: Ref,
  range: Omit<Range, "prefix">,
): Promise<ChildEntry[]> {
  const prefix = listPrefix(space, parent);
  const entries = await space.access.range(CHILDREN, {
    ...range,
    prefix,
    after: range.after && prefix + range.after,
    before: range.before && prefix + range.before,
  });
  return entries.map(({ key, row }) => ({ ref: row, position: key.slice(prefix.length) }));
}

/** Adds a node to its parent's list of children and to the list of its same-name siblings. */
export async function link(space: WorkspaceRecords<Transaction>, { ref, row }: NodeRecord): Promise<void> {
  if (!row.place) return;

  const { parent, position } = row.place;
  space.access.put(CHILDREN, listPrefix(space, parent) + position, ref);
  await new SameNameSiblings(space, parent, row.name).add(position, ref);
}

export async function unlink(space: WorkspaceRecords<Transaction>, { row }: NodeRecord): Promise<void> {
  if (!row.place) return;

  const { parent, position } = row.place;
  space.access.delete(CHILDREN, listPrefix(space, parent) + position);
  await new SameNameSiblings(space, parent, row.name).delete(position);
}

/** A free position just before a child, whose own position may change. */
export async function positionBefore(space: WorkspaceRecords<Transaction>, next: Ref): Promise<Position> {
  const { place } = (await nodeAt(space, next)).row;
  if (!place) throw new Error("Only a child has a position.");

  const [previous] = await childEntriesOf(space, place.parent, {
    before: place.position,
    reverse: true,
    limit: 1,
  });
  const position = between(previous?.position, place.position);
  if (levelsOf(position) <= MAX_LEVELS) return position;

  await rebalance(space, place);
  return positionBefore(space, next);
}

/**
 * Rebalances: gives the children around a crowded place shorter positions. The more children it moves, the shorter it
 * makes their positions, so wide rebalances are rare.
 */
async function rebalance(
  space: WorkspaceRecords<Transaction>,
  { parent, position }: ParentLink,
): Promise<void> {
  for (let reach = 2; ; reach *= 2) {
    const earlier = await childEntriesOf(space, parent, {
      before: position,
      reverse: true,
      limit: reach + 1,
    });
    const later = await childEntriesOf(space, parent, { after: earlier[0]?.position, limit: reach + 1 });
    const [low, high] = [earlier[reach], later[reach]];

    const base = high ? between(low?.position, high.position) : lastPosition(await nextSerial(space.access));
    if (high && levelsOf(base) > Math.max(MAX_LEVELS - 1 - Math.log2(reach), 1)) continue;

    const neighbours = [...earlier.slice(0, reach).reverse(), ...later.slice(0, reach)];
    return moveBelow(space, parent, neighbours, base);
  }
}

async function moveBelow(
  space: WorkspaceRecords<Transaction>,
  parent: Ref,
  neighbours: readonly ChildEntry[],
  base: Position,
): Promise<void> {
  const nodes = await Promise.all(neighbours.map(({ ref }) => nodeAt(space, ref)));
  for (const node of nodes) await unlink(space, node);

  for (const [index, node] of nodes.entries()) {
    const row = { ...node.row, place: { parent, position: below(base, index) } };
    space.access.put(NODES, space.prefix + node.ref, row);
    await link(space, { ref: node.ref, row });
  }
}

function listPrefix(space: WorkspaceRecords, parent: Ref): string {
  return `${space.prefix}${serialOf(parent)}/`;
}
