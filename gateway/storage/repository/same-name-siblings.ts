import type { Awaitable } from "../../../connectors/sdk/connector.js";
import { GraftwayError } from "../../../model/error.js";
import { andThen } from "../../base/waiting.js";
import { digest } from "../store/keys.js";
import { type Reader, table, type Transaction } from "../store/store.js";
import type { ChildEntry } from "./child-list.js";
import { lastPosition, type Position } from "./position.js";
import { type Ref, serialNumberOf, serialOf } from "./ref.js";
import { nextSerial, type WorkspaceRecords } from "./tables.js";

const MAX_SLOTS = 48;
const MAX_PLAIN_NAME = 100;
const TOP = "";

/**
 * In a leaf: a child's position, its ref, and 1. In a branch: a lower page's least position, its id, and its count.
 */
type BTreeSlot = readonly [position: Position, target: string, count: number];

interface BTreePage {
  readonly isBranch?: true;
  readonly slots: readonly BTreeSlot[];
}

const EMPTY: BTreePage = { slots: [] };
/** A lone child that has the position of its serial is stored as its ref alone. */
const PAGES = table<BTreePage | Ref>("tree.names");

/**
 * The children of one parent that have one name, in order. It is a B-tree whose branches count what is below
 * them, so a sibling's index is found, and changes, without a look at the others. A lone child is one record.
 */
export class SameNameSiblings<Access extends Reader = Reader> {
  readonly #access: Access;
  readonly #prefix: string;
  #top = EMPTY;

  /** An instance holds its top page, so it is good only until another one changes the list. */
  static of<Access extends Reader>(
    space: WorkspaceRecords<Access>,
    parent: Ref,
    name: string,
  ): Awaitable<SameNameSiblings<Access>> {
    const list = new SameNameSiblings(space.access, prefixOf(space, parent), name);
    return andThen(space.access.get(PAGES, list.#prefix + TOP), (top) => {
      list.#top = pageOf(top);
      return list;
    });
  }

  /** The lists of several names, with one read for all. */
  static async ofNames<Access extends Reader>(
    space: WorkspaceRecords<Access>,
    parent: Ref,
    names: readonly string[],
  ): Promise<Map<string, SameNameSiblings<Access>>> {
    const prefix = prefixOf(space, parent);
    const byName = new Map<string, SameNameSiblings<Access>>();
    for (const name of names)
      if (!byName.has(name)) byName.set(name, new SameNameSiblings(space.access, prefix, name));

    const lists = [...byName.values()];
    const tops = await space.access.getMany(
      PAGES,
      lists.map((list) => list.#prefix + TOP),
    );
    lists.forEach((list, i) => (list.#top = pageOf(tops[i])));
    return byName;
  }

  private constructor(access: Access, parentPrefix: string, name: string) {
    this.#access = access;
    this.#prefix = `${parentPrefix}${name.length <= MAX_PLAIN_NAME ? name : `/${digest(name)}`}/`;
  }

  get count(): number {
    return countOf(this.#top.slots);
  }

  /** `index` runs from 1. Only a list of more than one page gives a promise, here and below. */
  at(index: number, page = this.#top): Awaitable<Ref | undefined> {
    let left = index;
    for (const [, target, count] of page.slots) {
      if (left <= count)
        return page.isBranch ? this.#page(target).then((lower) => this.at(left, lower)) : target;
      left -= count;
    }
    return undefined;
  }

  indexOf(position: Position, page = this.#top, skipped = 0): Awaitable<number> {
    const { slot, at } = slotFor(page, position);
    if (!page.isBranch) return skipped + at + 1;

    const before = skipped + countOf(page.slots.slice(0, at));
    return this.#page(slot[1]).then((lower) => this.indexOf(position, lower, before));
  }

  /** Adds children that are next to each other, in order. */
  add(this: SameNameSiblings<Transaction>, children: readonly ChildEntry[]): Awaitable<void> {
    const slots = children.map(({ position, ref }): BTreeSlot => [position, ref, 1]);
    if (this.#top.isBranch) return this.#addToBranch(this.#top, slots).then((top) => this.#saveAsTop(top));
    return this.#saveAsTop(addToLeaf(this.#top, slots));
  }

  /** Like `add`, for new last children, each of which has the position of its serial. */
  append(this: SameNameSiblings<Transaction>, children: readonly ChildEntry[]): Awaitable<void> {
    const [first] = children;
    if (!first || children.length > 1 || this.#top !== EMPTY) return this.add(children);

    this.#top = { slots: [[first.position, first.ref, 1]] };
    this.#access.put(PAGES, this.#prefix + TOP, first.ref);
  }

  /** Pages are not merged: one goes when it is empty. */
  async delete(this: SameNameSiblings<Transaction>, position: Position, id = TOP): Promise<void> {
    const page = id === TOP ? this.#top : await this.#page(id);
    const { slot, at } = slotFor(page, position);
    if (page.isBranch) await this.delete(position, slot[1]);

    const slots =
      slot[2] === 1 ? page.slots.toSpliced(at, 1) : page.slots.with(at, [slot[0], slot[1], slot[2] - 1]);
    this.#save(id, { isBranch: page.isBranch, slots });
  }

  /** The caller saves the page that it returns, in parts if it is now too full. */
  async #addToBranch(
    this: SameNameSiblings<Transaction>,
    branch: BTreePage,
    children: readonly BTreeSlot[],
  ): Promise<BTreePage> {
    const { slot, at } = slotFor(branch, children[0]?.[0] ?? "");
    const old = await this.#page(slot[1]);
    const lower = old.isBranch ? await this.#addToBranch(old, children) : addToLeaf(old, children);
    return {
      isBranch: true,
      slots: branch.slots.toSpliced(at, 1, ...(await this.#saveInParts(lower, slot[1]))),
    };
  }

  #saveAsTop(this: SameNameSiblings<Transaction>, page: BTreePage): Awaitable<void> {
    if (page.slots.length > MAX_SLOTS)
      return this.#saveInParts(page).then((slots) => this.#saveAsTop({ isBranch: true, slots }));
    this.#save(TOP, page);
  }

  /** Saves a page as few pages of equal size, the first of them as `id`. Returns their slots for a branch. */
  async #saveInParts(
    this: SameNameSiblings<Transaction>,
    { isBranch, slots }: BTreePage,
    id?: string,
  ): Promise<BTreeSlot[]> {
    const length = Math.ceil(slots.length / Math.ceil(slots.length / MAX_SLOTS));
    const parts: BTreeSlot[] = [];
    for (let start = 0; start < slots.length; start += length) {
      const part = slots.slice(start, start + length);
      const partId = (start === 0 ? id : undefined) ?? (await nextSerial(this.#access)).toString(36);
      this.#save(partId, { isBranch, slots: part });
      parts.push([part[0]?.[0] ?? "", partId, countOf(part)]);
    }
    return parts;
  }

  #save(this: SameNameSiblings<Transaction>, id: string, page: BTreePage): void {
    if (id === TOP) this.#top = page.slots.length > 0 ? page : EMPTY;
    if (page.slots.length === 0) this.#access.delete(PAGES, this.#prefix + id);
    else this.#access.put(PAGES, this.#prefix + id, page);
  }

  async #page(id: string): Promise<BTreePage> {
    return pageOf(await this.#access.get(PAGES, this.#prefix + id));
  }
}

function pageOf(row: BTreePage | Ref = EMPTY): BTreePage {
  return typeof row === "string" ? { slots: [[lastPosition(serialNumberOf(row)), row, 1]] } : row;
}

function prefixOf(space: WorkspaceRecords, parent: Ref): string {
  return `${space.prefix}${serialOf(parent)}/`;
}

/** The slot that holds, or would hold, a position. */
function slotFor({ slots }: BTreePage, position: Position): { slot: BTreeSlot; at: number } {
  const last = slots.findLastIndex((slot) => slot[0] <= position);
  const at = Math.max(last, 0);
  const slot = slots[at];
  if (!slot) throw new GraftwayError("internal", "The store's index of names is damaged. Restore a backup.");
  return { slot, at };
}

function addToLeaf({ slots }: BTreePage, children: readonly BTreeSlot[]): BTreePage {
  if (slots.length === 0) return { slots: children };

  const position = children[0]?.[0] ?? "";
  return { slots: slots.toSpliced(slots.findLastIndex((slot) => slot[0] < position) + 1, 0, ...children) };
}

function countOf(slots: readonly BTreeSlot[]): number {
  return slots.reduce((total, slot) => total + slot[2], 0);
}
