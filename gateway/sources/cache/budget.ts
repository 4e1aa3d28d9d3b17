import { LRUCache } from "lru-cache";
import type { CacheEntry } from "./entry.js";

type Evict = (entry: CacheEntry<unknown>) => void;

interface Charge {
  readonly size: number;
  readonly evict: Evict;
}

/** The share of the budget that entries on probation may take from the others. */
const PROBATION_SHARE = 1 / 8;

/**
 * The limit in bytes that the caches of all sources share, as a segmented LRU. What a listing brings in is on
 * probation until it is promoted. It may fill all the room that is free, but it is the first to go while it has more
 * than its share. So a scan of any size evicts only the coldest eighth of the other entries, or room
 * for one entry if that is more.
 */
export class CacheBudget {
  readonly #protected = newLru();
  readonly #probation = newLru();

  /** Change `maxSize` only through `resize`. */
  constructor(public maxSize: number) {}

  get size(): number {
    return this.#protected.calculatedSize + this.#probation.calculatedSize;
  }

  /** The entry must fit in `maxSize`. */
  charge(entry: CacheEntry<unknown>, size: number, evict: Evict, isOnProbation: boolean): void {
    // Room is made first, so that a large page is never its own victim and asked for again and again.
    const probationLimit = this.maxSize * PROBATION_SHARE - (isOnProbation ? size : 0);
    while (this.size > 0 && this.size + size > this.maxSize) {
      const isOverShare = this.#probation.size > 0 && this.#probation.calculatedSize > probationLimit;
      (isOverShare || this.#protected.size === 0 ? this.#probation : this.#protected).pop();
    }
    (isOnProbation ? this.#probation : this.#protected).set(entry, { size, evict });
  }

  touch(entry: CacheEntry<unknown>, mayPromote: boolean): void {
    if (this.#protected.get(entry)) return;

    const charge = this.#probation.get(entry);
    if (!charge || !mayPromote) return;
    this.#probation.delete(entry);
    this.#protected.set(entry, charge);
  }

  isProtected(entry: CacheEntry<unknown>): boolean {
    return this.#protected.has(entry);
  }

  release(entry: CacheEntry<unknown>): void {
    if (!this.#protected.delete(entry)) this.#probation.delete(entry);
  }

  /** Starts empty under a new bound. */
  resize(limit: number): void {
    if (limit === this.maxSize) return;

    this.maxSize = limit;
    for (const lru of [this.#protected, this.#probation]) while (lru.size > 0) lru.pop();
  }
}

/** It evicts only at `pop`, since the bound is on both segments together. */
function newLru(): LRUCache<CacheEntry<unknown>, Charge> {
  return new LRUCache({
    maxSize: Number.MAX_SAFE_INTEGER,
    sizeCalculation: ({ size }) => size,
    disposeAfter({ evict }, entry, reason) {
      if (reason === "evict") evict(entry);
    },
  });
}
