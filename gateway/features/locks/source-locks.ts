import type { Path } from "../../../model/path.js";
import { PathMap } from "../../../model/path-map.js";
import type { Reader, Transaction } from "../../storage/store/store.js";
import { followPath } from "../../tree/commit/taken-along.js";
import { binds, type Lock } from "./lock.js";
import { deleteLock, locksAlong, locksAmongSiblings, locksWithin, putLock } from "./lock-rows.js";

/** One source's live locks, followed in memory through the moves and removals of one commit. */
export class SourceLocks {
  /** By id, those that are no longer where the store has them. Without a path, the node was removed. */
  readonly #displaced = new Map<string, { readonly lock: Lock; readonly path: Path | undefined }>();
  /** Those of them that have a path, by that path, so that a question costs no more for each lock that has moved. */
  readonly #moved = new PathMap<readonly Lock[]>();

  constructor(
    private readonly reader: Reader,
    private readonly source: string,
    private readonly now: number,
  ) {}

  /** The lock on a node, or a deep one above it. `aliases` are the node's paths. */
  async binding(aliases: readonly Path[]): Promise<Lock[]> {
    const stored = await Promise.all(aliases.map((path) => locksAlong(this.reader, this.source, path)));
    const moved = aliases.flatMap((path) => this.#moved.along(path).flat());
    return [...this.#inPlace(stored.flat()), ...moved].filter((lock) =>
      aliases.some((path) => binds(lock, path)),
    );
  }

  async within(aliases: readonly Path[]): Promise<Lock[]> {
    const distinct = aliases.filter((path, i) => aliases.findIndex((it) => it.equals(path)) === i);
    const stored = await Promise.all(distinct.map((path) => locksWithin(this.reader, this.source, path)));
    return [...this.#inPlace(stored.flat()), ...distinct.flatMap((path) => this.#movedWithin(path))];
  }

  /** Takes note that a node has left `from`, has arrived at `to`, or both. */
  async follow(from: Path | undefined, to: Path | undefined): Promise<void> {
    const first = from ?? to;
    if (!first) return;

    const stored = this.#inPlace(await locksAmongSiblings(this.reader, this.source, first));
    const near = [from, to].flatMap((path) => (path ? this.#moved.namesakesOf(path) : []));
    const moves = [...stored, ...new Set(near.flatMap((path) => this.#movedWithin(path)))]
      .map((lock) => ({ lock, path: followPath(lock.path, from, to) }))
      .filter(({ lock, path }) => !path?.equals(lock.path));

    for (const { lock, path } of moves) {
      const others = this.#moved.get(lock.path)?.filter(({ id }) => id !== lock.id) ?? [];
      if (others.length > 0) this.#moved.set(lock.path, others);
      else this.#moved.delete(lock.path);

      this.#displaced.set(lock.id, { lock, path });
      if (path) this.#moved.set(path, [...(this.#moved.get(path) ?? []), { ...lock, path }]);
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

  #inPlace(stored: readonly Lock[]): Lock[] {
    return stored.filter(({ id, expires }) => expires > this.now && !this.#displaced.has(id));
  }

  #movedWithin(path: Path): Lock[] {
    return this.#moved.within(path).flat();
  }
}
