import type { Segment } from "../sdk/index.js";
import { compareRanks, type Rank, rankBetween } from "./rank.js";

interface Ranked {
  readonly name: string;
  readonly rank: Rank;
}

/** The children of one node, in order. Finding one, or the start of a page, takes no scan. */
export class Children<Child extends Ranked> {
  readonly #inOrder: Child[] = [];
  readonly #byName = new Map<string, Child[]>();

  get all(): readonly Child[] {
    return this.#inOrder;
  }

  find({ name, index }: Segment): Child | undefined {
    return this.#byName.get(name)?.[index - 1];
  }

  countNamed(name: string): number {
    return this.#byName.get(name)?.length ?? 0;
  }

  /** A child's position, from 1, among those that share its name. */
  indexOf(child: Child): number {
    return countUpTo(this.#byName.get(child.name) ?? [], child.rank);
  }

  /** Up to `limit` children after a rank, which no child need have any more. */
  after(rank: Rank | undefined, limit: number): Child[] {
    const start = rank ? countUpTo(this.#inOrder, rank) : 0;
    return this.#inOrder.slice(start, start + limit);
  }

  /** A free rank just before a child; without one, at the end. */
  rankBefore(next?: Child): Rank {
    const position = next ? countUpTo(this.#inOrder, next.rank) - 1 : this.#inOrder.length;
    return rankBetween(this.#inOrder[position - 1]?.rank, next?.rank);
  }

  add(child: Child): void {
    const namesakes = this.#byName.get(child.name) ?? [];
    this.#byName.set(child.name, namesakes);

    for (const list of [this.#inOrder, namesakes]) list.splice(countUpTo(list, child.rank), 0, child);
  }

  delete(child: Child): void {
    const namesakes = this.#byName.get(child.name) ?? [];
    for (const list of [this.#inOrder, namesakes]) list.splice(countUpTo(list, child.rank) - 1, 1);

    if (namesakes.length === 0) this.#byName.delete(child.name);
  }
}

/** How many items of a sorted list stand at or before a rank: a binary search. */
function countUpTo(list: readonly Ranked[], rank: Rank): number {
  let [low, high] = [0, list.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    const item = list[middle];
    if (item && compareRanks(item.rank, rank) <= 0) low = middle + 1;
    else high = middle;
  }
  return low;
}
