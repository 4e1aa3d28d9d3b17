import { LRUCache } from "lru-cache";
import type { Changes, Records } from "../engine/backend.js";
import type { RecordDocument } from "./database.js";

const MAX_SIZE = 16 * 1024 * 1024;
const ENTRY_OVERHEAD = 100;
const NOTES_KEPT = 64;
const MAX_NOTED_IDS = 5000;

/** Which records a commit changed. Without `ids`, too many to list. */
interface Note {
  readonly head: number;
  readonly ids?: readonly string[];
}

/** Stored with each commit, so that other gateways need forget only what it changed. */
export function noteOn(head: number, changes: Changes): RecordDocument {
  const length = [...changes.keys()].reduce((total, id) => total + id.length, 0);
  const fits = changes.size <= MAX_NOTED_IDS && length <= MAX_NOTED_IDS * ENTRY_OVERHEAD;
  const note: Note = { head, ids: fits ? [...changes.keys()] : undefined };
  return { _id: noteId(head), json: JSON.stringify(note) };
}

/** Notes overwrite each other in a ring, below every table. */
function noteId(head: number): string {
  return `\0note:${head % NOTES_KEPT}`;
}

/** Records and absences as they are at one head. A view at any other head goes past it. */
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
  applied(head: number, changes: Changes): void {
    if (head !== this.#head) return;

    this.#head++;
    for (const [id, json] of changes) this.#entries.set(id, { json: json ?? undefined });
  }

  /** Moves on to a later head, whose records are `records`. */
  async catchUp(head: number, records: Records): Promise<void> {
    const behind = head - this.#head;
    if (behind <= 0) return;

    const isWorthIt = this.#entries.size > 0 && behind <= NOTES_KEPT;
    const changed = isWorthIt ? await changedIds(records, head, behind) : undefined;
    if (head <= this.#head) return;

    if (changed) for (const id of changed) this.#entries.delete(id);
    else this.#entries.clear();
    this.#head = head;
  }
}

async function changedIds(records: Records, head: number, commits: number): Promise<string[] | undefined> {
  const lists = await Promise.all(
    Array.from({ length: commits }, async (_, back) => {
      const json = await records.get(noteId(head - back));
      const note = json === undefined ? undefined : (JSON.parse(json) as Note);
      return note?.head === head - back ? note.ids : undefined;
    }),
  );
  return lists.every((ids) => ids !== undefined) ? lists.flat() : undefined;
}
