import type { SearchWord } from "../../../../model/query/full-text.js";
import type { WorkspaceRecords } from "../../repository/tables.js";
import { keyOf, numberKey } from "../../store/keys.js";
import { table, type Transaction } from "../../store/store.js";

/** Characters. A lookup reads a block of each segment, and a flush writes a record for each block. */
const BLOCK_LENGTH = 3000;
const MAX_BLOCKS_AT_ONCE = 64;

/** A word and the numbers of nodes that have it, as text. A common word has many postings in a row. */
export type Posting = readonly [word: string, numbers: string];

/** By workspace, segment, the block's last word and its offset in the segment. Words ascend. */
export const BLOCKS = table<readonly Posting[]>("index.text.blocks");

export function segmentPrefix({ prefix }: WorkspaceRecords, segment: number): string {
  return prefix + keyOf(String(segment));
}

export function printNumbers(numbers: readonly number[]): string {
  return numbers.join(" ");
}

export function parseNumbers(text: string): number[] {
  return text.split(" ").map(Number);
}

/** Appends sorted postings to a segment, and returns its new size. */
export function appendPostings(
  space: WorkspaceRecords<Transaction>,
  segment: { readonly id: number; readonly size: number },
  postings: readonly Posting[],
): number {
  let { size } = segment;
  let start = size;
  let block: Posting[] = [];

  for (const [i, [word, numbers]] of postings.entries()) {
    const last = block.at(-1);
    if (last?.[0] === word) block[block.length - 1] = [word, `${last[1]} ${numbers}`];
    else block.push([word, numbers]);

    size += word.length + numbers.length;
    if (size - start < BLOCK_LENGTH && i < postings.length - 1) continue;

    space.access.put(BLOCKS, segmentPrefix(space, segment.id) + keyOf(word) + numberKey(start), block);
    [start, block] = [size, []];
  }
  return size;
}

/** The numbers that a segment has for a word. Undefined if they fill more than about `maxBlocks`. */
export async function numbersIn(
  space: WorkspaceRecords,
  segment: number,
  wanted: SearchWord,
  maxBlocks: number,
): Promise<number[] | undefined> {
  const prefix = segmentPrefix(space, segment);
  const mayGoOn = (word: string): boolean =>
    wanted.hasWildcard ? word.startsWith(wanted.prefix) : word === wanted.prefix;

  const found: number[][] = [];
  let after = prefix + wanted.prefix;
  for (let read = 0; read < maxBlocks;) {
    const limit = Math.min(read + 1, MAX_BLOCKS_AT_ONCE);
    const blocks = await space.access.range(BLOCKS, { prefix, after, limit });
    for (const [word, numbers] of blocks.flatMap(({ row }) => row)) {
      if (wanted.matches(word)) found.push(parseNumbers(numbers));
    }

    const last = blocks[limit - 1];
    if (!last || !mayGoOn(last.row.at(-1)?.[0] ?? "")) return found.flat();
    after = last.key;
    read += limit;
  }
  return undefined;
}
