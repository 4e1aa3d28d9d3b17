import { compareText } from "../../../../model/name.js";
import { recordsOf, type WorkspaceRecords } from "../../repository/tables.js";
import type { Store, Transaction } from "../../store/store.js";
import { appendPostings, BLOCKS, parseNumbers, type Posting, printNumbers, segmentPrefix } from "./blocks.js";
import { liveTest } from "./numbers.js";
import { manifestOf, MANIFESTS, type TextManifest, type TextSegment } from "./tables.js";

/** A segment is merged with all newer ones when together they are this many times its size. */
const GROWTH = 4;
const BLOCKS_PER_STEP = 64;

type IsLive = (number: number) => boolean;

export function needsMerge({ segments }: TextManifest): boolean {
  return segments.some(({ merging }) => merging) || dueRun(segments) !== undefined;
}

/** Merges a workspace's segments, a few blocks in each transaction. Any gateway may carry on. */
export class Merger {
  /** By workspace, for the merge under way there. */
  readonly #live = new Map<string, { readonly segment: number; readonly isLive: IsLive }>();

  constructor(private readonly store: Store) {}

  /** Says whether there was anything to do. */
  async step(workspace: string): Promise<boolean> {
    const manifest = await this.store.read((snapshot) => manifestOf(snapshot, workspace));
    const output = manifest.segments.find(({ merging }) => merging);
    if (!output) {
      this.#live.delete(workspace);
      return needsMerge(manifest) && this.store.transact((transaction) => beginMerge(transaction, workspace));
    }

    const isLive = output.merging?.hasDead ? await this.#liveIn(manifest, output) : undefined;
    await this.store.transact((transaction) =>
      continueMerge(recordsOf(transaction, workspace), output.id, isLive),
    );
    return true;
  }

  async #liveIn({ workspace, segments, nextNumber }: TextManifest, output: TextSegment): Promise<IsLive> {
    const known = this.#live.get(workspace);
    if (known?.segment === output.id) return known.isLive;

    const end = segments[segments.indexOf(output) + 1]?.first ?? nextNumber;
    const isLive = await this.store.read((reader) =>
      liveTest(recordsOf(reader, workspace), output.first, end),
    );
    this.#live.set(workspace, { segment: output.id, isLive });
    return isLive;
  }
}

/** The neighbours that are to become one. A segment that is half dead is rewritten alone. */
function dueRun(segments: readonly TextSegment[]): { start: number; end: number } | undefined {
  const withNewer = (i: number): number => sum(segments.slice(i).map(({ size }) => size));
  const outgrown = segments.slice(0, -1).findIndex(({ size }, i) => size * GROWTH <= withNewer(i));
  if (outgrown !== -1) return { start: outgrown, end: segments.length };

  const stale = segments.findIndex(({ nodes, dead }) => dead * 2 >= nodes);
  return stale === -1 ? undefined : { start: stale, end: stale + 1 };
}

async function beginMerge(transaction: Transaction, workspace: string): Promise<boolean> {
  const manifest = await manifestOf(transaction, workspace);
  const { segments, nextSegment: id } = manifest;
  const run = dueRun(segments);
  if (!run || segments.some(({ merging }) => merging)) return false;

  const inputs = segments.slice(run.start, run.end);
  const output: TextSegment = {
    id,
    first: inputs[0]?.first ?? 0,
    size: 0,
    nodes: sum(inputs.map(({ nodes, dead }) => nodes - dead)),
    dead: 0,
    merging: { ids: inputs.map((input) => input.id), hasDead: inputs.some(({ dead }) => dead > 0) },
  };
  const next = segments.toSpliced(run.start, inputs.length, output);
  transaction.put(MANIFESTS, workspace, { ...manifest, segments: next, nextSegment: id + 1 });
  return true;
}

async function continueMerge(
  space: WorkspaceRecords<Transaction>,
  id: number,
  isLive: IsLive | undefined,
): Promise<void> {
  const manifest = await manifestOf(space.access, space.workspace);
  const output = manifest.segments.find((segment) => segment.id === id);
  if (!output?.merging) return;

  const { postings, isLast } = await takeFirstPostings(space, output.merging.ids);
  const size = appendPostings(space, output, isLive ? withoutDead(postings, isLive) : postings);
  const isEmpty = isLast && output.nodes === 0;
  const next = isEmpty ? [] : [{ ...output, size, merging: isLast ? undefined : output.merging }];

  const segments = manifest.segments.flatMap((segment) => (segment === output ? next : [segment]));
  space.access.put(MANIFESTS, space.workspace, { ...manifest, segments });
}

/** Removes the first postings, in the order of words, from these segments, and returns them sorted. */
async function takeFirstPostings(
  space: WorkspaceRecords<Transaction>,
  segments: readonly number[],
): Promise<{ postings: Posting[]; isLast: boolean }> {
  const limit = Math.ceil(BLOCKS_PER_STEP / segments.length) + 1;
  const heads = await Promise.all(
    segments.map((id) => space.access.range(BLOCKS, { prefix: segmentPrefix(space, id), limit })),
  );
  const [horizon] = heads.flatMap((blocks) => blocks[limit - 1]?.row.at(-1)?.[0] ?? []).sort(compareText);

  const taken: Posting[][] = [];
  for (const { key, row } of heads.flat()) {
    const count = horizon === undefined ? -1 : row.findIndex(([word]) => compareText(word, horizon) > 0);
    if (count === 0) continue;

    taken.push(count === -1 ? [...row] : row.slice(0, count));
    if (count === -1) space.access.delete(BLOCKS, key);
    else space.access.put(BLOCKS, key, row.slice(count));
  }
  return { postings: taken.flat().sort(([a], [b]) => compareText(a, b)), isLast: horizon === undefined };
}

function withoutDead(postings: readonly Posting[], isLive: IsLive): Posting[] {
  return postings
    .map(([word, numbers]): Posting => [word, printNumbers(parseNumbers(numbers).filter(isLive))])
    .filter(([, numbers]) => numbers !== "");
}

function sum(numbers: readonly number[]): number {
  return numbers.reduce((total, number) => total + number, 0);
}
