import { isPauseDue, pause } from "../../../../model/async/pacing.js";
import { compareText } from "../../../../model/name.js";
import { textsOf, wordsOf } from "../../../../model/query/words.js";
import { chunksOf } from "../../../base/grouping.js";
import { storedRows } from "../../repository/nodes.js";
import { readProperties } from "../../repository/properties.js";
import type { Ref } from "../../repository/ref.js";
import { type NodeRow, recordsOf, type WorkspaceRecords } from "../../repository/tables.js";
import { scan } from "../../store/scan.js";
import type { Store, TableEntry, Transaction } from "../../store/store.js";
import { appendPostings, type Posting, printNumbers } from "./blocks.js";
import { renumber } from "./numbers.js";
import {
  manifestOf,
  MANIFESTS,
  PENDING,
  type PendingNodes,
  pendingRefs,
  type TextManifest,
  type TextSegment,
} from "./tables.js";

const NODES_PER_FLUSH = 1000;
const RECORDS_PER_READ = 50;
const ROWS_PER_READ = 250;
/** Characters of text after which a flush takes no further node. */
const LENGTH_PER_FLUSH = 1024 * 1024;
/** Characters that are split into words without a pause. */
const SLICE = 32 * 1024;

/** Pending nodes and their words. */
interface FlushBatch {
  /** The manifest that the numbers follow on from. */
  readonly manifest: TextManifest;
  readonly end: number;
  /** A purged node has no number. */
  readonly numbers: ReadonlyMap<Ref, number | undefined>;
  readonly records: readonly ReadRecord[];
  readonly postings: readonly Posting[];
  readonly isLast: boolean;
}

interface ReadRecord extends TableEntry<PendingNodes> {
  /** Those of its nodes that the flush had no room for. */
  readonly left: readonly Ref[];
}

/** Makes a segment of some pending nodes, and says whether more were left. Commits wait only for its writing. */
export async function flush(store: Store, workspace: string): Promise<boolean> {
  const batch = await store.read((snapshot) => readBatch(recordsOf(snapshot, workspace)));
  await store.transact((transaction) => writeBatch(recordsOf(transaction, workspace), batch));
  return !batch.isLast;
}

async function readBatch(space: WorkspaceRecords): Promise<FlushBatch> {
  const manifest = await manifestOf(space.access, space.workspace);
  const { pending, isLast } = await firstPending(space);
  const refs = [...new Set(pending.flatMap(({ row }) => pendingRefs(row)))];
  const rows: (NodeRow | undefined)[] = [];
  for (const some of chunksOf(refs, ROWS_PER_READ)) rows.push(...(await storedRows(space, some)));

  const words = new WordList();
  const numbers = new Map<Ref, number | undefined>();
  let end = manifest.nextNumber;
  for (const [i, ref] of refs.entries()) {
    if (words.length >= LENGTH_PER_FLUSH) break;

    if (isPauseDue()) await pause();
    const row = rows[i];
    numbers.set(ref, row && end);
    if (row) await words.add(end++, textsOf([row.name, await readProperties(space, { ref, row })]));
  }

  const records = pending
    .filter(({ row }) => numbers.has(row.ref))
    .map(({ key, row }) => ({ key, row, left: pendingRefs(row).filter((ref) => !numbers.has(ref)) }));
  return {
    manifest,
    end,
    numbers,
    records,
    postings: words.postings(),
    isLast: isLast && numbers.size === refs.length,
  };
}

async function firstPending(
  space: WorkspaceRecords,
): Promise<{ pending: TableEntry<PendingNodes>[]; isLast: boolean }> {
  const pending: TableEntry<PendingNodes>[] = [];
  let count = 0;
  for await (const entry of scan(space.access, PENDING, { prefix: space.prefix, limit: RECORDS_PER_READ })) {
    if (count >= NODES_PER_FLUSH) return { pending, isLast: false };
    pending.push(entry);
    count += pendingRefs(entry.row).length;
  }
  return { pending, isLast: true };
}

async function writeBatch(space: WorkspaceRecords<Transaction>, batch: FlushBatch): Promise<void> {
  const { access, workspace } = space;
  const manifest = await manifestOf(access, workspace);
  const { nextSegment: id, nextNumber: first } = batch.manifest;
  // Another gateway has been at work, and may have read these nodes later than this one.
  if (manifest.nextSegment !== id) return;

  await clearPending(access, batch.records);
  const nodes = Array.from(batch.numbers, ([ref, number]) => ({ ref, number }));
  const segments = withDeadNumbers(manifest.segments, await renumber(space, nodes));
  if (batch.end > first) {
    const size = appendPostings(space, { id, size: 0 }, batch.postings);
    segments.push({ id, first, size, nodes: batch.end - first, dead: 0 });
  }
  access.put(MANIFESTS, workspace, { workspace, segments, nextSegment: id + 1, nextNumber: batch.end });
}

/** A node that has changed since its words were read stays pending. */
async function clearPending(transaction: Transaction, records: readonly ReadRecord[]): Promise<void> {
  const current = await transaction.getMany(
    PENDING,
    records.map(({ key }) => key),
  );
  for (const [i, { key, row, left }] of records.entries()) {
    if (current[i]?.stamp !== row.stamp) continue;

    const [ref, ...more] = left;
    if (ref === undefined) transaction.delete(PENDING, key);
    else transaction.put(PENDING, key, { ref, more, stamp: row.stamp });
  }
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
      if (isPauseDue()) await pause();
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
