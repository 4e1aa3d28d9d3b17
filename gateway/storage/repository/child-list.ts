import { chunksOf } from "../../base/grouping.js";
import type { Range, Reader, TableEntry, Transaction } from "../store/store.js";
import { lastPosition, type Position } from "./position.js";
import { type Ref, serialNumberOf, serialOf } from "./ref.js";
import { CHILDREN, type WorkspaceRecords } from "./tables.js";

/** A run of this many refs fits in half a page of LMDB. */
const RUN_LENGTH = 64;

export interface ChildEntry {
  readonly ref: Ref;
  readonly position: Position;
}

/**
 * One parent's children in order. Children that are created together share a record, a run, so that they cost few
 * writes. A run never grows: taking a child out of it, or making room inside it, cuts it in two.
 */
export class ChildList<Access extends Reader = Reader> {
  readonly #access: Access;
  readonly #prefix: string;

  constructor(space: WorkspaceRecords<Access>, parent: Ref) {
    this.#access = space.access;
    this.#prefix = `${space.prefix}${serialOf(parent)}/`;
  }

  /** The first children, or those after a position. */
  async after(position: Position | undefined, limit: number): Promise<ChildEntry[]> {
    if (position === undefined) return this.#fill([], { limit });

    const rest = (await this.#runAt(position)).filter((entry) => entry.position > position);
    return this.#fill(rest, { after: this.#prefix + position, limit });
  }

  /** The children before a position, the nearest first. */
  async before(position: Position, limit: number): Promise<ChildEntry[]> {
    const run = await this.#runAt(position);
    const nearest = run.filter((entry) => entry.position < position).reverse();
    return this.#fill(nearest, {
      before: this.#prefix + (run[0]?.position ?? position),
      reverse: true,
      limit,
    });
  }

  /** The position must not lie inside a run: see `cutAt`. */
  add(this: ChildList<Transaction>, { ref, position }: ChildEntry): void {
    this.#access.put(CHILDREN, this.#prefix + position, ref);
  }

  /** Adds new last children, each of which has the position of its serial. */
  append(this: ChildList<Transaction>, children: readonly ChildEntry[]): void {
    for (const run of chunksOf(children, RUN_LENGTH)) this.#save(run);
  }

  /** Takes out children that are next to each other, in order. */
  async delete(this: ChildList<Transaction>, positions: readonly Position[]): Promise<void> {
    const left = new Set(positions);
    for (const position of left) {
      const run = await this.cutAt(position);
      this.#access.delete(CHILDREN, this.#prefix + position);
      this.#save(run.filter((entry) => !left.delete(entry.position)));
    }
  }

  /** Makes the child at a position the first of its run, so that others can go before it. Returns that run. */
  async cutAt(this: ChildList<Transaction>, position: Position): Promise<ChildEntry[]> {
    const key = this.#prefix + position;
    const row = await this.#access.get(CHILDREN, key);
    if (row !== undefined) return this.#entriesOf({ key, row });

    const run = await this.#runAt(position);
    const rest = run.filter((entry) => entry.position >= position);
    this.#save(run.slice(0, run.length - rest.length));
    this.#save(rest);
    return rest;
  }

  /** The last run that starts at or before a position. */
  async #runAt(position: Position): Promise<ChildEntry[]> {
    const range = { prefix: this.#prefix, before: `${this.#prefix}${position}\0`, reverse: true, limit: 1 };
    const [record] = await this.#access.range(CHILDREN, range);
    return record ? this.#entriesOf(record) : [];
  }

  /** Adds the children in a range to `entries`, up to its limit. It expects each record to be like the last. */
  async #fill(entries: ChildEntry[], range: Range): Promise<ChildEntry[]> {
    let { after, before } = range;
    let runLength = RUN_LENGTH;

    while (entries.length < range.limit) {
      const limit = Math.ceil((range.limit - entries.length) / runLength) + 1;
      const { reverse } = range;
      const records = await this.#access.range(CHILDREN, {
        prefix: this.#prefix,
        after,
        before,
        reverse,
        limit,
      });
      for (const record of records) {
        if (entries.length >= range.limit) break;

        const run = this.#entriesOf(record);
        entries.push(...(reverse ? run.reverse() : run));
        runLength = run.length;
        if (reverse) before = record.key;
        else after = record.key;
      }
      if (records.length < limit) break;
    }
    return entries.slice(0, range.limit);
  }

  #entriesOf({ key, row }: TableEntry<Ref | readonly Ref[]>): ChildEntry[] {
    if (typeof row === "string") return [{ ref: row, position: key.slice(this.#prefix.length) }];
    return row.map((ref) => ({ ref, position: lastPosition(serialNumberOf(ref)) }));
  }

  #save(this: ChildList<Transaction>, run: readonly ChildEntry[]): void {
    const [first] = run;
    if (!first) return;

    const refs = run.map(({ ref }) => ref);
    this.#access.put(CHILDREN, this.#prefix + first.position, refs.length === 1 ? first.ref : refs);
  }
}
