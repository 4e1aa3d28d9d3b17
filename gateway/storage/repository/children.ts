import type { Transaction } from "../store/store.js";
import { type ChildEntry, ChildList } from "./child-list.js";
import { nodeAt, nodesAt } from "./nodes.js";
import { below, between, lastPosition, levelsOf, type Position } from "./position.js";
import type { Ref } from "./ref.js";
import { SameNameSiblings } from "./same-name-siblings.js";
import { nextSerial, type NodeRecord, NODES, type ParentLink, type WorkspaceRecords } from "./tables.js";

/** Only inserting again and again between the two children inserted last gets this deep. */
const MAX_LEVELS = 24;

/** Adds a node to its parent's list of children and to the list of its same-name siblings. */
export async function link(space: WorkspaceRecords<Transaction>, { ref, row }: NodeRecord): Promise<void> {
  if (!row.place) return;

  const { parent, position } = row.place;
  new ChildList(space, parent).add({ ref, position });
  await (await SameNameSiblings.of(space, parent, row.name)).add([{ ref, position }]);
}

/** Takes siblings that are next to each other, in order, out of their parent's lists. */
export async function unlink(
  space: WorkspaceRecords<Transaction>,
  nodes: readonly NodeRecord[],
): Promise<void> {
  const parent = nodes[0]?.row.place?.parent;
  if (parent === undefined) return;

  const positionOf = ({ row }: NodeRecord): Position => row.place?.position ?? "";
  await new ChildList(space, parent).delete(nodes.map(positionOf));
  const lists = await SameNameSiblings.ofNames(
    space,
    parent,
    nodes.map(({ row }) => row.name),
  );
  for (const node of nodes) await lists.get(node.row.name)?.delete(positionOf(node));
}

/** A free position just before a child, whose own position may change. */
export async function positionBefore(space: WorkspaceRecords<Transaction>, next: Ref): Promise<Position> {
  const { place } = (await nodeAt(space, next)).row;
  if (!place) throw new Error("Only a child has a position.");

  const children = new ChildList(space, place.parent);
  await children.cutAt(place.position);
  const [previous] = await children.before(place.position, 1);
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
  const children = new ChildList(space, parent);
  for (let reach = 2; ; reach *= 2) {
    const earlier = await children.before(position, reach + 1);
    const later = await children.after(earlier[0]?.position, reach + 1);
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
  const nodes = await nodesAt(
    space,
    neighbours.map(({ ref }) => ref),
  );
  await unlink(space, nodes);

  for (const [index, node] of nodes.entries()) {
    const row = { ...node.row, place: { parent, position: below(base, index) } };
    space.access.put(NODES, space.prefix + node.ref, row);
    await link(space, { ref: node.ref, row });
  }
}
