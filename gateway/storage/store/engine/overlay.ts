import type { Awaitable } from "../../../../connectors/sdk/connector.js";
import { compareText } from "../../../../model/name.js";
import type { IdRange, RawRecord, RecordReader } from "./backend.js";
import { justAfter, tableNameOf } from "./record-id.js";
import { SortedIds } from "./sorted-ids.js";

/**
 * Uncommitted writes laid over other records, so that a transaction reads its own writes and those of its group. A
 * change hides the record below it, and a range merges both in the order of their ids.
 *
 * `below` is a view, or the overlay of the group that is being committed. It may be replaced only
 * by something with the same records.
 */
export class Overlay implements RecordReader {
  readonly changes = new Map<string, string | null>();
  /** Absent until a range is read, which most groups never do. */
  #idsByTable: Map<string, SortedIds> | undefined;
  #size = 0;

  constructor(public below: RecordReader) {}

  /** Characters in the changes. */
  get size(): number {
    return this.#size;
  }

  /** Null deletes the record; undefined takes a change back. Returns the change that this one replaces. */
  set(id: string, json: string | null | undefined): string | null | undefined {
    const replaced = this.changes.get(id);
    if (json === undefined) this.changes.delete(id);
    else this.changes.set(id, json);

    this.#size += sizeOf(id, json) - sizeOf(id, replaced);
    if (replaced === undefined && this.#idsByTable) this.#idsOfTable(id).add(id);
    return replaced;
  }

  get(id: string): Awaitable<string | undefined> {
    const json = this.changes.get(id);
    return json === undefined ? this.below.get(id) : (json ?? undefined);
  }

  async range(range: IdRange): Promise<readonly RawRecord[]> {
    const kept = await this.#unchangedIn(range);

    const written: RawRecord[] = [];
    for (const id of this.#idsOfTable(range.from).within(range)) {
      const json = this.changes.get(id);
      if (typeof json === "string" && written.push({ id, json }) >= range.limit) break;
    }
    if (written.length === 0) return kept.slice(0, range.limit);

    const direction = range.reverse ? -1 : 1;
    const merged = [...kept, ...written].sort((a, b) => direction * compareText(a.id, b.id));
    return merged.slice(0, range.limit);
  }

  /** The first records below that no change hides: at least `range.limit`, if there are as many. */
  async #unchangedIn(range: IdRange): Promise<RawRecord[]> {
    const kept: RawRecord[] = [];
    let rest = range;
    while (true) {
      const records = await this.below.range(rest);
      for (const record of records) {
        if (!this.changes.has(record.id)) kept.push(record);
      }

      const last = records.at(-1);
      if (!last || records.length < rest.limit || kept.length >= range.limit) return kept;
      const bound = range.reverse ? { to: last.id } : { from: justAfter(last.id) };
      rest = { ...rest, ...bound, limit: rest.limit * 2 };
    }
  }

  #idsOfTable(id: string): SortedIds {
    if (!this.#idsByTable) {
      this.#idsByTable = new Map();
      for (const changed of this.changes.keys()) this.#idsOfTable(changed).add(changed);
    }

    const name = tableNameOf(id);
    let ids = this.#idsByTable.get(name);
    if (!ids) this.#idsByTable.set(name, (ids = new SortedIds()));
    return ids;
  }
}

function sizeOf(id: string, json: string | null | undefined): number {
  return json === undefined ? 0 : id.length + (json?.length ?? 0);
}
