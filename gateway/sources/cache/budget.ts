import { LRUCache } from "lru-cache";
import type { CacheEntry } from "./entry.js";

type Evict = (entry: CacheEntry<unknown>) => void;

/** The limit in bytes that the caches of all sources share. Past it, the least recently used entries are evicted. */
export class CacheBudget {
  #entries: LRUCache<CacheEntry<unknown>, Evict>;

  /** Change `maxSize` only through `resize`. */
  constructor(public maxSize: number) {
    this.#entries = lruOf(maxSize);
  }

  get size(): number {
    return this.#entries.calculatedSize;
  }

  /** The entry must fit in `maxSize`. */
  charge(entry: CacheEntry<unknown>, size: number, evict: Evict): void {
    this.#entries.set(entry, evict, { size });
  }

  touch(entry: CacheEntry<unknown>): void {
    this.#entries.get(entry);
  }

  release(entry: CacheEntry<unknown>): void {
    this.#entries.delete(entry);
  }

  /** Starts empty under a new bound. */
  resize(limit: number): void {
    if (limit === this.maxSize) return;

    const old = this.#entries;
    this.maxSize = limit;
    this.#entries = lruOf(limit);
    old.forEach((evict, entry) => evict(entry));
  }
}

function lruOf(limit: number): LRUCache<CacheEntry<unknown>, Evict> {
  return new LRUCache({
    maxSize: Math.max(limit, 1),
    disposeAfter(evict, entry, reason) {
      if (reason === "evict") evict(entry);
    },
  });
}
