import type { Awaitable } from "../../../../connectors/sdk/connector.js";
import { compareText } from "../../../../model/name.js";
import type { RawRecord, Records, Span } from "./backend.js";
import { justAfter, tableNameOf } from "./record-id.js";
import { SortedIds } from "./sorted-ids.js";

const MAX_REMEMBERED = 1000;
const MAX_REMEMBERED_LENGTH = 4096;

/** Writes that are not committed yet, read as if they were. */
export class Overlay implements Records {
  readonly changes = new Map<string, string | null>();
  readonly #idsByTable = new Map<string, SortedIds>();
  /** What was read below, null for nothing. The commits of a group all read the root, the locks and the rules. */
  readonly #remembered = new Map<string, string | null>();

  constructor(public below: Records) {}

  /** Null deletes the record; undefined takes a change back. */
  set(id: string, json: string | null | undefined): void {
    if (json === undefined) {
      this.changes.delete(id);
      return;
    }
    const known = this.changes.size;
    this.changes.set(id, json);
    if (this.changes.size > known) this.#idsBeside(id).add(id);
  }

  get(id: string): Awaitable<string | undefined> {
    const json = this.changes.get(id);
    return json === undefined ? this.#unchanged(id) : (json ?? undefined);
  }

  async range(span: Span): Promise<readonly RawRecord[]> {
    const kept = await this.#unchangedIn(span);

    const written: RawRecord[] = [];
    for (const id of this.#idsBeside(span.from).within(span)) {
      const json = this.changes.get(id);
      if (typeof json === "string" && written.push({ id, json }) >= span.limit) break;
    }
    if (written.length === 0) return kept.slice(0, span.limit);

    const direction = span.reverse ? -1 : 1;
    const merged = [...kept, ...written].sort((a, b) => direction * compareText(a.id, b.id));
    return merged.slice(0, span.limit);
  }

  #unchanged(id: string): Awaitable<string | undefined> {
    const known = this.#remembered.get(id);
    if (known !== undefined) return known ?? undefined;

    const json = this.below.get(id);
    const isSmall = typeof json !== "object" && (json?.length ?? 0) <= MAX_REMEMBERED_LENGTH;
    if (isSmall && this.#remembered.size < MAX_REMEMBERED) this.#remembered.set(id, json ?? null);
    return json;
  }

  /** The first records below that no change hides: at least `span.limit`, if there are as many. */
  async #unchangedIn(span: Span): Promise<RawRecord[]> {
    const kept: RawRecord[] = [];
    let rest = span;
    while (true) {
      const records = await this.below.range(rest);
      for (const record of records) {
        if (!this.changes.has(record.id)) kept.push(record);
      }

      const last = records.at(-1);
      if (!last || records.length < rest.limit || kept.length >= span.limit) return kept;
      const bound = span.reverse ? { to: last.id } : { from: justAfter(last.id) };
      rest = { ...rest, ...bound, limit: rest.limit * 2 };
    }
  }

  #idsBeside(id: string): SortedIds {
    const name = tableNameOf(id);
    let ids = this.#idsByTable.get(name);
    if (!ids) this.#idsByTable.set(name, (ids = new SortedIds()));
    return ids;
  }
}
