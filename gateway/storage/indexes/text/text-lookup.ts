import { parseTextSearch, type SearchWord } from "../../../../model/query/full-text.js";
import { chunksOf } from "../../../base/grouping.js";
import type { SearchedTree } from "../../repository/indexer.js";
import type { Ref } from "../../repository/ref.js";
import { recordsOf, type WorkspaceRecords } from "../../repository/tables.js";
import { keyOf } from "../../store/keys.js";
import { scanBatches, snapshotPerRead } from "../../store/scan.js";
import type { IndexLookup } from "../lookup.js";
import { numbersIn } from "./blocks.js";
import { refsOf } from "./numbers.js";
import { manifestOf, PENDING, pendingRefs } from "./tables.js";

const BATCH = 256;
/** Blocks of a segment to read for a word, tried in turn: beside a rare word, a common one is not worth reading. */
const BLOCK_LIMITS = [3, 60, Infinity];

interface TextHits {
  readonly numbers: readonly number[];
  /** The first number that had not been given out. */
  readonly end: number;
}

/** Undefined if an alternative of the expression has only negated words, which no index can find. */
export function textLookup(tree: SearchedTree, expression: string): IndexLookup | undefined {
  const alternatives = parseTextSearch(expression).alternatives.map((terms) =>
    terms.flatMap(({ words, negated }) => (negated ? [] : words)),
  );
  if (alternatives.some((words) => words.length === 0)) return undefined;

  let finding: Promise<TextHits> | undefined;
  return {
    description: "full-text index",
    async *candidates() {
      const { numbers, end } = await (finding ??= withRecords(tree, (space) => find(space, alternatives)));
      for (const some of chunksOf(numbers, BATCH)) yield withRecords(tree, (space) => refsOf(space, some));
      yield* pendingNodes(tree);
      yield* flushedSince(tree, end);
    },
  };
}

async function find(
  space: WorkspaceRecords,
  alternatives: readonly (readonly SearchWord[])[],
): Promise<TextHits> {
  const { segments, nextNumber } = await manifestOf(space.access, space.workspace);
  const ids = segments.flatMap(({ id, merging }) => [id, ...(merging?.ids ?? [])]);

  const numbers = new Set<number>();
  for (const words of alternatives) {
    for (const number of await withAll(space, ids, words)) numbers.add(number);
  }
  return { numbers: [...numbers].sort((a, b) => a - b), end: nextNumber };
}

/** The numbers that have all of the rarer words. */
async function withAll(
  space: WorkspaceRecords,
  segments: readonly number[],
  words: readonly SearchWord[],
): Promise<number[]> {
  for (const maxBlocks of words.length === 1 ? [Infinity] : BLOCK_LIMITS) {
    let shared: number[] | undefined;
    for (const word of words) {
      const lists = await Promise.all(segments.map((segment) => numbersIn(space, segment, word, maxBlocks)));
      if (!lists.every((list) => list !== undefined)) continue;

      const numbers = new Set(lists.flat());
      shared = shared ? shared.filter((number) => numbers.has(number)) : [...numbers];
    }
    if (shared) return shared;
  }
  return [];
}

async function* pendingNodes(tree: SearchedTree): AsyncIterable<Ref[]> {
  const snapshots = snapshotPerRead({ read: (work) => tree.read(({ reader }) => work(reader)) });
  const range = { prefix: keyOf(tree.workspace), limit: BATCH };
  for await (const entries of scanBatches(snapshots, PENDING, range))
    yield* chunksOf(
      entries.flatMap(({ row }) => pendingRefs(row)),
      BATCH,
    );
}

/** A node that is flushed during a search is no longer pending, and has a new number. This finds those nodes. */
async function* flushedSince(tree: SearchedTree, first: number): AsyncIterable<Ref[]> {
  for (let start = first; ; start += BATCH) {
    const { refs, isLast } = await withRecords(tree, async (space) => {
      const left = (await manifestOf(space.access, space.workspace)).nextNumber - start;
      const numbers = Array.from({ length: Math.min(left, BATCH) }, (_, i) => start + i);
      return { refs: await refsOf(space, numbers), isLast: left <= BATCH };
    });
    yield refs;
    if (isLast) return;
  }
}

function withRecords<T>(tree: SearchedTree, work: (space: WorkspaceRecords) => Promise<T>): Promise<T> {
  return tree.read(({ reader }) => work(recordsOf(reader, tree.workspace)));
}
