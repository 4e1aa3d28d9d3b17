import { partitionPoint } from "../../model/binary-search.js";
import { compareRanks, type Rank } from "../../model/rank.js";

const MAX_BLOCK = 1024;

/** Items in the order of their ranks. They lie in blocks, so that adding or deleting one shifts only a block. */
export class RankedList<Item extends { readonly rank: Rank }> {
  /** None is empty. */
  #blocks: Item[][] = [];

  get size(): number {
    return this.#sizeBefore(this.#blocks.length);
  }

  at(position: number): Item | undefined {
    let rest = position;
    for (const block of this.#blocks) {
      if (rest < block.length) return block[rest];
      rest -= block.length;
    }
    return undefined;
  }

  /** How many items stand at or before a rank. */
  countUpTo(rank: Rank): number {
    const { index, offset } = this.#seek(rank);
    return this.#sizeBefore(index) + offset;
  }

  /** Up to `limit` items after a rank, which no item need have any more. */
  after(rank: Rank | undefined, limit: number): Item[] {
    const { index, block, offset } = this.#seek(rank ?? []);
    const items = block.slice(offset, offset + limit);
    for (const next of this.#blocks.slice(index + 1)) {
      if (items.length >= limit) break;
      items.push(...next.slice(0, limit - items.length));
    }
    return items;
  }

  add(item: Item): void {
    if (this.#blocks.length === 0) {
      this.#blocks = [[item]];
      return;
    }
    const { index, block, offset } = this.#seek(item.rank);
    block.splice(offset, 0, item);
    if (block.length > MAX_BLOCK) this.#blocks.splice(index + 1, 0, block.splice(MAX_BLOCK / 2));
  }

  delete(item: Item): void {
    const { index, block, offset } = this.#seek(item.rank);
    block.splice(offset - 1, 1);
    if (block.length === 0) this.#blocks.splice(index, 1);
  }

  /** The place just after a rank: a block, and an offset in it. */
  #seek(rank: Rank): { index: number; block: Item[]; offset: number } {
    const isUpTo = (item: Item | undefined): boolean => !item || compareRanks(item.rank, rank) <= 0;
    const begun = partitionPoint(this.#blocks.length, (i) => isUpTo(this.#blocks[i]?.[0]));
    const index = Math.max(begun - 1, 0);
    const block = this.#blocks[index] ?? [];
    return { index, block, offset: partitionPoint(block.length, (i) => isUpTo(block[i])) };
  }

  #sizeBefore(index: number): number {
    return this.#blocks.reduce((sum, block, i) => (i < index ? sum + block.length : sum), 0);
  }
}
