import pMap from "p-map";
import type { CheckedDocument, CheckedPage } from "../../../connectors/sdk/checked-connector.js";
import type { Awaitable, PageRequest } from "../../../connectors/sdk/connector.js";
import type { Change } from "../../../model/change.js";
import { hasKind } from "../../../model/error.js";
import type { Path } from "../../../model/path.js";
import type { Clock } from "../../base/clock.js";
import { andThen } from "../../base/waiting.js";
import { DocumentBatcher } from "../connections/document-batcher.js";
import type { Source } from "../connections/source.js";
import { BYTES, DOCUMENTS, PAGES } from "./answer-kinds.js";
import type { CacheBudget } from "./budget.js";
import { CacheEntries } from "./entries.js";
import type { Answer, CachedAnswer, CacheEntry, Freshness, LocatedDocument, SourceRead } from "./entry.js";
import { SharedLoad } from "./shared-load.js";
import { type BinaryVersion, keyOfBinary, readWhole } from "./small-binaries.js";

const ENTRY_OVERHEAD = 1700;
const SEGMENT_OVERHEAD = 60;
const MAX_RECHECKS = 256;

/** The signal is read only on a miss, so a caller may make it lazily. */
interface Requester {
  readonly signal: AbortSignal;
}

interface CacheContext {
  readonly budget: CacheBudget;
  readonly clock: Clock;
  /** False while this gateway may be missing other gateways' commits. */
  readonly isTrusted: () => boolean;
  /** Called with each folder whose children are cached, so that it can be watched. */
  readonly dependOn: (folder: Path) => void;
}

/**
 * A read-through cache of one source's documents, pages and small binaries, and of their absence.
 * - An answer is served until its TTL or the caller's `maxAge` has passed. Its age counts from the start of its load.
 * - Callers that miss together share one load, which is cancelled only when all of them have gone.
 * - An evicted entry is never used again. So a load that began before a change still answers its callers, but is not
 *   cached, and a read that begins after the change does not join it.
 * - While the source is unavailable, an expired answer is served as `stale` for `staleIfError`, unless evicted.
 * - While the change feed is not current, nothing counts as a hit.
 * - A hit on a document or on bytes returns without a promise.
 */
export class SourceCache {
  readonly counts = { hits: 0, misses: 0, stale: 0, entries: 0, bytes: 0 };

  readonly #entries = new CacheEntries();
  /** Where each cached id was seen. It is only a hint: the document there is checked for that id. */
  readonly #paths = new Map<string, Path>();
  readonly #documents: DocumentBatcher;

  constructor(
    readonly source: Source,
    private readonly context: CacheContext,
  ) {
    this.#documents = new DocumentBatcher(source);
  }

  get(path: Path, requester: Requester, freshness: Freshness): Awaitable<Answer<CheckedDocument>> {
    if (freshness.bypassCache)
      return this.#documents.get(path, requester.signal).then((value) => ({ value, status: "miss" }));

    const entry = this.#entries.document(path);
    return this.#hit(entry, freshness) ?? this.#miss(entry, this.#documentRead(path), requester, freshness);
  }

  async list(
    path: Path,
    page: PageRequest,
    requester: Requester,
    freshness: Freshness,
  ): Promise<Answer<CheckedPage>> {
    const request = { ...page, isUncached: freshness.bypassCache };
    const ask = (signal: AbortSignal) =>
      this.source.call(signal, (connector, limited) => connector.list(path, request, limited));
    if (freshness.bypassCache) return { value: await ask(requester.signal), status: "miss" };

    const { limit, token, properties, maxPropertySize } = page;
    const entry = this.#entries.page(path, JSON.stringify([limit, token, properties, maxPropertySize]));
    return this.#hit(entry, freshness) ?? this.#miss(entry, { kind: PAGES, path, ask }, requester, freshness);
  }

  /** All the bytes of a small binary. They are absent if the source has none of that size any more. */
  bytes(path: Path, binary: BinaryVersion, requester: Requester): Awaitable<Answer<Uint8Array>> {
    const ask = (signal: AbortSignal) =>
      this.source.call(signal, (connector, limited) => readWhole(connector, path, binary, limited));

    const entry = this.#entries.bytes(path, keyOfBinary(binary));
    return this.#hit(entry, {}) ?? this.#miss(entry, { kind: BYTES, path, ask }, requester, {});
  }

  /** The same, but it never asks the source. */
  bytesIfCached(path: Path, binary: Omit<BinaryVersion, "size">): Uint8Array | undefined {
    const entry = this.#entries.findBytes(path, keyOfBinary(binary));
    return entry && this.#hit(entry, {})?.value;
  }

  /** Finds a document by its stable id. */
  locate(id: string, requester: Requester, freshness: Freshness): Awaitable<LocatedDocument | undefined> {
    const hint = this.#paths.get(id);
    const hinted = hint && this.#withId(id, hint, requester, freshness);
    return andThen(hinted, (found) => found ?? this.#locateInSource(id, requester, freshness));
  }

  /** Evicts what a change makes wrong. Returns how many answers went. */
  evict(change: Change): number {
    return this.#evictAll(this.#entries.affectedBy(change));
  }

  /** Evicts a subtree and nothing around it. Returns how many answers went. */
  forget(path: Path): number {
    return this.#evictAll(this.#entries.within(path));
  }

  /** Evicts what has changed in a subtree that was read before its watch went live. */
  async recheck(path: Path): Promise<void> {
    const entries = this.#entries.within(path);
    entries.splice(MAX_RECHECKS).forEach(this.#evict);

    const evictIfChanged = async (entry: CacheEntry<unknown>): Promise<void> => {
      await entry.load?.settled;
      const isCurrent = entry.stored && (await this.#isCurrent(entry.stored).catch(() => false));
      if (!isCurrent) this.#evict(entry);
    };
    await pMap(entries, evictIfChanged, { concurrency: 4 });
  }

  #documentRead(path: Path): SourceRead<CheckedDocument> {
    return { kind: DOCUMENTS, path, ask: (signal) => this.#documents.get(path, signal) };
  }

  #withId(
    id: string,
    path: Path,
    requester: Requester,
    freshness: Freshness,
  ): Awaitable<LocatedDocument | undefined> {
    return andThen(this.get(path, requester, freshness), ({ value, status }) =>
      value?.id === id ? { path, document: value, status } : undefined,
    );
  }

  async #locateInSource(
    id: string,
    requester: Requester,
    freshness: Freshness,
  ): Promise<LocatedDocument | undefined> {
    // A second try covers a move between the two calls, or a cached document that has since been replaced.
    for (const needed of [freshness, { ...freshness, maxAge: 0 }, { ...freshness, maxAge: 0 }]) {
      const path = await this.source.call(requester.signal, async (connector, signal) =>
        connector.locate?.(id, signal),
      );
      if (!path) return undefined;

      const found = await this.#withId(id, path, requester, needed);
      if (found) return found;
    }
    return undefined;
  }

  #hit<T>(entry: CacheEntry<T>, { maxAge = Infinity, use }: Freshness): Answer<T> | undefined {
    const { stored } = entry;
    if (!stored || !this.context.isTrusted()) return undefined;
    if (this.#ageOf(stored.time) >= Math.min(this.#ttlOf(stored), maxAge)) return undefined;

    this.counts.hits++;
    this.context.budget.touch(entry, use !== "scan");
    return stored;
  }

  async #miss<T>(
    entry: CacheEntry<T>,
    read: SourceRead<T>,
    requester: Requester,
    { maxAge = Infinity, use }: Freshness,
  ): Promise<Answer<T>> {
    const { ttl, staleIfError } = this.source.settings.cache;
    const running = entry.load;
    const canJoin = running && !running.isAbandoned && ttl > 0 && this.#ageOf(running.startedAt) < maxAge;
    try {
      const value = await (canJoin ? running : this.#load(entry, read, use !== undefined)).join(
        requester.signal,
      );
      this.counts.misses++;
      return { value, status: "miss" };
    } catch (error) {
      const { stored } = entry;
      if (!hasKind(error, "unavailable") || entry.isEvicted || stored?.value === undefined) throw error;
      if (this.#ageOf(stored.time) >= Math.min(this.#ttlOf(stored) + staleIfError, maxAge)) throw error;
      if (!this.context.isTrusted() && staleIfError === 0) throw error;

      this.counts.stale++;
      return { value: stored.value, status: "stale" };
    }
  }

  #load<T>(entry: CacheEntry<T>, read: SourceRead<T>, isListed: boolean): SharedLoad<T | undefined> {
    const load = new SharedLoad(this.context.clock.now(), async (signal): Promise<T | undefined> => {
      // An eviction or a later load has made this one's answer too old to keep.
      const isLatest = (): boolean => entry.load === load && !entry.isEvicted;
      try {
        const value = await read.ask(signal);
        if (isLatest()) this.#store(entry, read, value, load.startedAt, isListed);
        return value;
      } finally {
        if (isLatest()) {
          entry.load = undefined;
          if (!entry.stored) this.#evict(entry);
        }
      }
    });
    entry.load = load;
    return load;
  }

  #store<T>(
    entry: CacheEntry<T>,
    read: SourceRead<T>,
    value: T | undefined,
    time: number,
    isListed: boolean,
  ): void {
    const { kind, path } = read;
    // An entry that is read again after it has expired keeps its place.
    const isOnProbation = isListed && !this.context.budget.isProtected(entry);
    this.#discardAnswer(entry);

    const ttl = value === undefined ? undefined : kind.ttlOf?.(value, this.source.settings.cache.ttl);
    if (this.#ttlOf({ value, ttl }) === 0) return;

    const sizeOfPath = path.segments.reduce((sum, { name }) => sum + SEGMENT_OVERHEAD + 2 * name.length, 0);
    const size = ENTRY_OVERHEAD + sizeOfPath + (value === undefined ? 0 : kind.sizeOf(value));
    if (size > this.context.budget.maxSize) return;

    const id = value === undefined ? undefined : kind.idOf?.(value);
    if (id !== undefined) this.#paths.set(id, path);
    entry.stored = { value, status: "hit", time, ttl, size, id, read };
    this.counts.entries++;
    this.counts.bytes += size;
    this.context.budget.charge(entry, size, this.#evict, isOnProbation);
    this.context.dependOn(kind.folderOf(path));
  }

  /** Asks the source whether it would still give this answer. */
  async #isCurrent<T>({ read: { kind, ask }, value }: CachedAnswer<T>): Promise<boolean> {
    const now = await ask(this.source.closing);
    if (now === undefined || value === undefined) return now === value;
    return kind.fingerprint(now) === kind.fingerprint(value);
  }

  #discardAnswer(entry: CacheEntry<unknown>): void {
    if (!entry.stored) return;

    const { id, size } = entry.stored;
    if (id !== undefined) this.#paths.delete(id);
    entry.stored = undefined;
    this.counts.entries--;
    this.counts.bytes -= size;
    this.context.budget.release(entry);
  }

  #evictAll(entries: readonly CacheEntry<unknown>[]): number {
    const before = this.counts.entries;
    entries.forEach(this.#evict);
    return before - this.counts.entries;
  }

  readonly #evict = (entry: CacheEntry<unknown>): void => {
    if (entry.isEvicted) return;
    entry.isEvicted = true;
    entry.unlink();
    this.#discardAnswer(entry);
  };

  #ttlOf({ value, ttl }: Pick<CachedAnswer<unknown>, "value" | "ttl">): number {
    const policy = this.source.settings.cache;
    return value === undefined ? Math.min(policy.negativeTtl, policy.ttl) : (ttl ?? policy.ttl);
  }

  /** An answer from the future means that the system clock was set back, so its age is unknown. */
  #ageOf(time: number): number {
    const age = this.context.clock.now() - time;
    return age < 0 ? Number.MAX_SAFE_INTEGER : age;
  }
}
