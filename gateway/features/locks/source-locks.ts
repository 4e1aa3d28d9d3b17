import type { Path } from "../../../model/path.js";
import type { Reader, Transaction } from "../../storage/store/store.js";
import { followPath } from "../../tree/commit/taken-along.js";
import { binds, type Lock } from "./lock.js";
import { deleteLock, locksAlong, locksAmongSiblings, locksWithin, putLock } from "./lock-rows.js";

/** One source's live locks, followed in memory through the moves and removals of one commit. */
export class SourceLocks {
  /** By id, those that are no longer where the store has them. Without a path, the node was removed. */
  readonly #displaced = new Map<string, { readonly lock: Lock; readonly path: Path | undefined }>();

  constructor(
    private readonly reader: Reader,
    private readonly source: string,
    private readonly now: number,
  ) {}

  /** The lock on a node, or a deep one above it. `aliases` are the node's paths. */
  async binding(aliases: readonly Path[]): Promise<Lock[]> {
    const stored = await Promise.all(aliases.map((path) => locksAlong(this.reader, this.source, path)));
    return this.#current(stored.flat()).filter((lock) => aliases.some((path) => binds(lock, path)));
  }

  async within(aliases: readonly Path[]): Promise<Lock[]> {
    const distinct = aliases.filter((path, i) => aliases.findIndex((it) => it.equals(path)) === i);
    const stored = await Promise.all(distinct.map((path) => locksWithin(this.reader, this.source, path)));
    return this.#current(stored.flat()).filter((lock) => aliases.some((path) => path.isAtOrAbove(lock.path)));
  }

  /** Takes note that a node has left `from`, has arrived at `to`, or both. */
  async follow(from: Path | undefined, to: Path | undefined): Promise<void> {
    const first = from ?? to;
    for (const lock of this.#current(
      first ? await locksAmongSiblings(this.reader, this.source, first) : [],
    )) {
      const path = followPath(lock.path, from, to);
      if (!path?.equals(lock.path)) this.#displaced.set(lock.id, { lock, path });
    }
  }

  /** `locate` may find a new place for a lock whose node was removed. */
  async save(transaction: Transaction, locate: (lock: Lock) => Promise<Path | undefined>): Promise<void> {
    // All leave first, since one may take the place of another.
    for (const { lock } of this.#displaced.values()) await deleteLock(transaction, lock);
    for (const { lock, path: followed } of this.#displaced.values()) {
      const path = followed ?? (await locate(lock));
      if (path) await putLock(transaction, { ...lock, path });
    }
  }

  #current(stored: readonly Lock[]): Lock[] {
    const inPlace = stored.filter(({ id, expires }) => expires > this.now && !this.#displaced.has(id));
    const moved = [...this.#displaced.values()].flatMap(({ lock, path }) =>
      path ? [{ ...lock, path }] : [],
    );
    return [...inPlace, ...moved];
  }
}
