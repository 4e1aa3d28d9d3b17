import { LRUCache } from "lru-cache";
import type { Entry } from "./entry.js";

type Evict = (entry: Entry<unknown>) => void;

/** The byte bound that all sources share: past it, the entries used longest ago go. */
export class Budget {
  #entries: LRUCache<Entry<unknown>, Evict>;

  /** Change `maxSize` only through `resize`. */
constructor(public maxSize: number) {
this.#entries = lruOf(maxSize);
}

get size(): number {
    return this.#entries.calculatedSize;
  }

  /** The entry must fit in `maxSize`. */
  charge(entry: Entry<unknown>, size: number, evict: Evict): void {
    this.#entries.set(entry, evict, { size });
  }

  touch(entry: Entry<unknown>): void {
    this.#entries.get(entry);
  }

  release(entry: Entry<unknown>): void {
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

function lruOf(limit: number): LRUCache<Entry<unknown>, Evict> {
  return new LRUCache({
    maxSize: Math.max(limit, 1),
    disposeAfter(evict, entry, reason) {
      if (reason === "evict") evict(entry);
    },
  });
}
