import type { Segment } from "../sdk/index.js";
import { type Rank, rankBetween } from "../../model/rank.js";
import { RankedList } from "./ranked-list.js";

interface Ranked {
  readonly name: string;
  readonly rank: Rank;
}

/** The children of one node, in order. Finding one, or the start of a page, takes no scan. */
export class Children<Child extends Ranked> {
  readonly #inOrder = new RankedList<Child>();
  readonly #byName = new Map<string, RankedList<Child>>();

  get all(): readonly Child[] {
    return this.after(undefined, Infinity);
  }

  find({ name, index }: Segment): Child | undefined {
    return this.#byName.get(name)?.at(index - 1);
  }

  countNamed(name: string): number {
    return this.#byName.get(name)?.size ?? 0;
  }

  /** A child's position, from 1, among those that share its name. */
  indexOf(child: Child): number {
    return this.#byName.get(child.name)?.countUpTo(child.rank) ?? 0;
  }

  /** Up to `limit` children after a rank, which no child need have any more. */
  after(rank: Rank | undefined, limit: number): Child[] {
    return this.#inOrder.after(rank, limit);
  }

  /** A free rank just before a child; without one, at the end. */
  rankBefore(next?: Child): Rank {
    const position = next ? this.#inOrder.countUpTo(next.rank) - 1 : this.#inOrder.size;
    return rankBetween(this.#inOrder.at(position - 1)?.rank, next?.rank);
  }

  add(child: Child): void {
    const siblings = this.#byName.get(child.name) ?? new RankedList();
    this.#byName.set(child.name, siblings);

    siblings.add(child);
    this.#inOrder.add(child);
  }

  delete(child: Child): void {
    const siblings = this.#byName.get(child.name);
    siblings?.delete(child);
    this.#inOrder.delete(child);

    if (siblings?.size === 0) this.#byName.delete(child.name);
  }
}
