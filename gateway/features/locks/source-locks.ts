import type { Path } from "../../../model/path.js";
import type { Reader, Transaction } from "../../storage/store/store.js";
import { followPath } from "./follow-path.js";
import { binds, type Lock } from "./lock.js";
import { deleteLock, locksAlong, locksAmongNamesakes, locksWithin, putLock } from "./lock-rows.js";

/** One source's live locks, followed in memory through the moves and removals of one commit. */
export class SourceLocks {
  /** By id, those that are no longer where the store has them. Without a path, the node was removed. */
  readonly #displaced = new Map<string, { readonly lock: Lock; readonly path: Path | undefined }>();

  constructor(
    private readonly reader: Reader,
    private readonly source: string,
    private readonly now: number,
  ) {}

  /** The lock on a node, or a deep one above it. */
  async binding(path: Path): Promise<Lock[]> {
    const locks = this.#current(await locksAlong(this.reader, this.source, path));
    return locks.filter((lock) => binds(lock, path));
  }

  async within(path: Path): Promise<Lock[]> {
    const locks = this.#current(await locksWithin(this.reader, this.source, path));
    return locks.filter((lock) => path.isAtOrAbove(lock.path));
  }

  /** Takes note of a move or a reordering, or without `to`, of a removal. */
  async follow(from: Path, to: Path | undefined): Promise<void> {
    const stored = await locksAmongNamesakes(this.reader, this.source, from);
    for (const lock of this.#current(stored)) {
      const path = followPath(lock.path, from, to);
      if (!path?.equals(lock.path)) this.#displaced.set(lock.id, { lock, path });
    }
  }

  /** For nodes that were rearranged in ways that were not followed: `locate` says where each is now. */
  async relocate(tops: readonly Path[], locate: (lock: Lock) => Promise<Path | undefined>): Promise<void> {
    const stored = new Map<string, Lock>();
    for (const top of tops) {
      for (const lock of await locksAmongNamesakes(this.reader, this.source, top)) stored.set(lock.id, lock);
    }

    for (const lock of this.#current([...stored.values()])) {
      const path = await locate(lock);
      if (!path?.equals(lock.path)) this.#displaced.set(lock.id, { lock, path });
    }
  }

  async save(transaction: Transaction): Promise<void> {
    // All leave first, since one may take the place of another.
    for (const { lock } of this.#displaced.values()) await deleteLock(transaction, lock);
    for (const { lock, path } of this.#displaced.values()) {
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
