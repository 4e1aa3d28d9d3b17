import { setImmediate } from "node:timers/promises";
import { compareText } from "../../../../model/name.js";
import { textsOf, wordsOf } from "../../../../model/query/words.js";
import { storedRow } from "../../repository/nodes.js";
import { readProperties } from "../../repository/properties.js";
import { recordsOf, type WorkspaceRecords } from "../../repository/tables.js";
import type { Store, Transaction } from "../../store/store.js";
import { appendPostings, type Posting, printNumbers } from "./blocks.js";
import { renumber } from "./numbers.js";
import { manifestOf, MANIFESTS, nodeKey, PENDING, type PendingNode, type TextSegment } from "./tables.js";

const NODES_PER_FLUSH = 1000;
/** Characters of text after which a flush takes no further node. */
const LENGTH_PER_FLUSH = 1024 * 1024;
/** Characters that are split into words without a pause. */
const SLICE = 32 * 1024;

/** Pending nodes and their words. A purged node has no number. */
interface FlushBatch {
  readonly first: number;
  readonly end: number;
  readonly nodes: readonly (PendingNode & { readonly number?: number })[];
  readonly postings: readonly Posting[];
  readonly isLast: boolean;
}

/** Makes a segment of some pending nodes, and says whether more were left. Commits wait only for its writing. */
export async function flush(store: Store, workspace: string): Promise<boolean> {
  const batch = await store.read((snapshot) => readBatch(recordsOf(snapshot, workspace)));
  await store.transact((transaction) => writeBatch(recordsOf(transaction, workspace), batch));
  return !batch.isLast;
}

async function readBatch(space: WorkspaceRecords): Promise<FlushBatch> {
  const { nextNumber: first } = await manifestOf(space.access, space.workspace);
  const pending = await space.access.range(PENDING, { prefix: space.prefix, limit: NODES_PER_FLUSH });
  const rows = await Promise.all(pending.map(({ row }) => storedRow(space, row.ref)));

  const words = new WordList();
  const nodes: FlushBatch["nodes"][number][] = [];
  let end = first;
  for (const [i, { row: node }] of pending.entries()) {
    if (words.length >= LENGTH_PER_FLUSH) break;

    const row = rows[i];
    nodes.push(row ? { ...node, number: end } : node);
    if (row) await words.add(end++, textsOf([row.name, await readProperties(space, { ref: node.ref, row })]));
  }

  const isLast = nodes.length === pending.length && pending.length < NODES_PER_FLUSH;
  return { first, end, nodes, postings: words.postings(), isLast };
}

async function writeBatch(
  space: WorkspaceRecords<Transaction>,
  { first, end, nodes, postings }: FlushBatch,
): Promise<void> {
  const { access, workspace } = space;
  const manifest = await manifestOf(access, workspace);
  // Another gateway has given these numbers out.
  if (manifest.nextNumber !== first) return;

  const keys = nodes.map(({ ref }) => nodeKey(workspace, ref));
  const current = await access.getMany(PENDING, keys);
  const unchanged = nodes.filter(({ stamp }, i) => current[i]?.stamp === stamp);
  for (const { ref } of unchanged) access.delete(PENDING, nodeKey(workspace, ref));

  const segments = withDeadNumbers(manifest.segments, await renumber(space, unchanged));
  const id = manifest.nextSegment;
  if (end > first) {
    const size = appendPostings(space, { id, size: 0 }, postings);
    const live = unchanged.filter(({ number }) => number !== undefined).length;
    segments.push({ id, first, size, nodes: end - first, dead: end - first - live });
  }
  access.put(MANIFESTS, workspace, { workspace, segments, nextSegment: id + 1, nextNumber: end });
}

function withDeadNumbers(segments: readonly TextSegment[], numbers: readonly number[]): TextSegment[] {
  return segments.map((segment, i) => {
    const end = segments[i + 1]?.first ?? Infinity;
    const dead = numbers.filter((number) => number >= segment.first && number < end);
    return { ...segment, dead: segment.dead + dead.length };
  });
}

class WordList {
  /** Characters read. */
  length = 0;
  #pausedAt = 0;
  readonly #numbers = new Map<string, number[]>();

  /** Numbers must ascend. */
  async add(number: number, texts: readonly string[]): Promise<void> {
    for (const slice of slicesOf(texts.join(" "))) {
      for (const word of wordsOf(slice)) {
        const numbers = this.#numbers.get(word);
        if (!numbers) this.#numbers.set(word, [number]);
        else if (numbers.at(-1) !== number) numbers.push(number);
      }

      this.length += slice.length;
      if (this.length - this.#pausedAt < SLICE) continue;
      this.#pausedAt = this.length;
      await setImmediate();
    }
  }

  postings(): Posting[] {
    const sorted = [...this.#numbers].sort(([a], [b]) => compareText(a, b));
    return sorted.map(([word, numbers]) => [word, printNumbers(numbers)]);
  }
}

/** Cuts only where no word can go on. */
function* slicesOf(text: string): Iterable<string> {
  const gap = /[\s,;、。]/g;
  for (let start = 0; start < text.length;) {
    gap.lastIndex = start + SLICE;
    const end = gap.exec(text)?.index ?? text.length;
    yield text.slice(start, end);
    start = end;
  }
}
