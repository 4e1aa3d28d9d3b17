import { GraftwayError } from "../../../model/error.js";
import { digest } from "../store/keys.js";
import { type Reader, table, type Transaction } from "../store/store.js";
import type { Position } from "./position.js";
import { type Ref, serialOf } from "./ref.js";
import { nextSerial, type WorkspaceRecords } from "./tables.js";

const MAX_SLOTS = 48;
const MAX_PLAIN_NAME = 100;
const TOP = "";

/**
 * In a leaf: a child's position, its ref, and 1. In a branch: a lower page's least position, its id, and its count.
 */
type BTreeSlot = [position: Position, target: string, count: number];

interface BTreePage {
  readonly isBranch?: true;
  readonly slots: BTreeSlot[];
}

const PAGES = table<BTreePage>("tree.names");

/**
 * The children of one parent that have one name, in order. It is a B-tree whose branches count what is below
 * them, so a sibling's index is found, and changes, without a look at the others. A lone child is one record.
 */
export class SameNameSiblings<Access extends Reader = Reader> {
  readonly #access: Access;
  readonly #prefix: string;

  constructor(space: WorkspaceRecords<Access>, parent: Ref, name: string) {
    const part = name.length <= MAX_PLAIN_NAME ? name : `/${digest(name)}`;
    this.#access = space.access;
    this.#prefix = `${space.prefix}${serialOf(parent)}/${part}/`;
  }

  async count(): Promise<number> {
    return countOf((await this.#page(TOP)).slots);
  }

  /** `index` runs from 1. */
  async at(index: number): Promise<Ref | undefined> {
    let page = await this.#page(TOP);
    let left = index;
    while (true) {
      const slot = page.slots.find(([, , count]) => (left -= count) <= 0);
      if (!slot || !page.isBranch) return slot?.[1];
      left += slot[2];
      page = await this.#page(slot[1]);
    }
  }

  async indexOf(position: Position): Promise<number> {
    let page = await this.#page(TOP);
    let index = 1;
    while (true) {
      const { slot, at } = slotFor(page, position);
      index += countOf(page.slots.slice(0, at));
      if (!page.isBranch) return index;
      page = await this.#page(slot[1]);
    }
  }

  async add(this: SameNameSiblings<Transaction>, position: Position, ref: Ref): Promise<void> {
    const top = await this.#page(TOP);
    await this.#addBelow(top, [position, ref, 1]);
    if (top.slots.length <= MAX_SLOTS) {
      this.#save(TOP, top);
      return;
    }

    const upper = await this.#saveAsNew(splitOff(top));
    this.#save(TOP, { isBranch: true, slots: [await this.#saveAsNew(top), upper] });
  }

  /** Pages are not merged: one goes when it is empty. */
  async delete(this: SameNameSiblings<Transaction>, position: Position, id = TOP): Promise<void> {
    const page = await this.#page(id);
    const { slot, at } = slotFor(page, position);
    if (page.isBranch) await this.delete(position, slot[1]);

    if (--slot[2] === 0) page.slots.splice(at, 1);
    this.#save(id, page);
  }

  /** The caller saves `page`, and splits it if it is now too full. */
  async #addBelow(this: SameNameSiblings<Transaction>, page: BTreePage, child: BTreeSlot): Promise<void> {
    const [position] = child;
    if (!page.isBranch) {
      page.slots.splice(page.slots.findLastIndex((slot) => slot[0] < position) + 1, 0, child);
      return;
    }

    const { slot, at } = slotFor(page, position);
    const lower = await this.#page(slot[1]);
    await this.#addBelow(lower, child);
    if (lower.slots.length > MAX_SLOTS) page.slots.splice(at + 1, 0, await this.#saveAsNew(splitOff(lower)));

    if (position < slot[0]) slot[0] = position;
    slot[2] = countOf(lower.slots);
    this.#save(slot[1], lower);
  }

  async #saveAsNew(this: SameNameSiblings<Transaction>, page: BTreePage): Promise<BTreeSlot> {
    const id = (await nextSerial(this.#access)).toString(36);
    this.#save(id, page);
    return [page.slots[0]?.[0] ?? "", id, countOf(page.slots)];
  }

  #save(this: SameNameSiblings<Transaction>, id: string, page: BTreePage): void {
    if (page.slots.length === 0) this.#access.delete(PAGES, this.#prefix + id);
    else this.#access.put(PAGES, this.#prefix + id, page);
  }

  async #page(id: string): Promise<BTreePage> {
    return (await this.#access.get(PAGES, this.#prefix + id)) ?? { slots: [] };
  }
}

/** The slot that holds, or would hold, a position. */
function slotFor({ slots }: BTreePage, position: Position): { slot: BTreeSlot; at: number } {
  const last = slots.findLastIndex((slot) => slot[0] <= position);
  const at = Math.max(last, 0);
  const slot = slots[at];
  if (!slot) throw new GraftwayError("internal", "The store's index of names is damaged. Restore a backup.");
  return { slot, at };
}

function splitOff(page: BTreePage): BTreePage {
  return { ...page, slots: page.slots.splice(MAX_SLOTS / 2) };
}

function countOf(slots: readonly BTreeSlot[]): number {
  return slots.reduce((total, slot) => total + slot[2], 0);
}
