import { LRUCache } from "lru-cache";
import type { RecordReader, WriteSet } from "../engine/backend.js";
import type { RecordDocument } from "./database.js";

const MAX_SIZE = 16 * 1024 * 1024;
const ENTRY_OVERHEAD = 100;
const SUMMARIES_KEPT = 64;
const MAX_LISTED_IDS = 5000;

/** Which records a commit changed. `ids` is absent if there were too many to list. */
interface CommitSummary {
  readonly head: number;
  readonly ids?: readonly string[];
}

/** Stored with each commit, so that other gateways need forget only what it changed. */
export function summaryOf(head: number, changes: WriteSet): RecordDocument {
  const length = [...changes.keys()].reduce((total, id) => total + id.length, 0);
  const fits = changes.size <= MAX_LISTED_IDS && length <= MAX_LISTED_IDS * ENTRY_OVERHEAD;
  const summary: CommitSummary = { head, ids: fits ? [...changes.keys()] : undefined };
  return { _id: summaryId(head), json: JSON.stringify(summary) };
}

/** Summaries overwrite each other in a ring. Their ids sort before every table. */
function summaryId(head: number): string {
  return `\0note:${head % SUMMARIES_KEPT}`;
}

/** Caches records, and their absence, as they are at one head. A view at any other head bypasses the cache. */
export class RecordCache {
  readonly #entries = new LRUCache<string, { readonly json: string | undefined }>({
    maxSize: MAX_SIZE,
    maxEntrySize: MAX_SIZE / 128,
    sizeCalculation: ({ json = "" }, id) => ENTRY_OVERHEAD + id.length + json.length,
  });
  #head = -1;

  get head(): number {
    return this.#head;
  }

  get(head: number, id: string): { readonly json: string | undefined } | undefined {
    return head === this.#head ? this.#entries.get(id) : undefined;
  }

  set(head: number, id: string, json: string | undefined): void {
    if (head === this.#head && !id.startsWith("\0")) this.#entries.set(id, { json });
  }

  /** This process has committed `changes` at `head`. */
  applied(head: number, changes: WriteSet): void {
    if (head !== this.#head) return;

    this.#head++;
    for (const [id, json] of changes) this.#entries.set(id, { json: json ?? undefined });
  }

  /** Moves on to a later head, whose records are `records`. */
  async catchUp(head: number, records: RecordReader): Promise<void> {
    const behind = head - this.#head;
    if (behind <= 0) return;

    const isWorthIt = this.#entries.size > 0 && behind <= SUMMARIES_KEPT;
    const changed = isWorthIt ? await changedIds(records, head, behind) : undefined;
    if (head <= this.#head) return;

    if (changed) for (const id of changed) this.#entries.delete(id);
    else this.#entries.clear();
    this.#head = head;
  }
}

async function changedIds(
  records: RecordReader,
  head: number,
  commits: number,
): Promise<string[] | undefined> {
  const lists = await Promise.all(
    Array.from({ length: commits }, async (_, back) => {
      const json = await records.get(summaryId(head - back));
      const summary = json === undefined ? undefined : (JSON.parse(json) as CommitSummary);
      return summary?.head === head - back ? summary.ids : undefined;
    }),
  );
  return lists.every((ids) => ids !== undefined) ? lists.flat() : undefined;
}
