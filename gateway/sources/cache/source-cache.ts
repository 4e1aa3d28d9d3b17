import pMap from "p-map";
import type { CheckedDocument, CheckedPage } from "../../../connectors/sdk/checked-connector.js";
import type { Awaitable, PageRequest } from "../../../connectors/sdk/connector.js";
import type { Change } from "../../../model/change.js";
import { hasKind } from "../../../model/error.js";
import type { Path } from "../../../model/path.js";
import type { Clock } from "../../base/clock.js";
import { DocumentBatcher } from "../connections/document-batcher.js";
import type { Source } from "../connections/source.js";
import { andThen } from "../../base/waiting.js";
import { BYTES, DOCUMENTS, PAGES } from "./answer-kinds.js";
import type { Budget } from "./budget.js";
import { Entries } from "./entries.js";
import type { Answer, Entry, Freshness, Identified, Question, Stored } from "./entry.js";
import { SharedLoad } from "./shared-load.js";
import { type BinaryVersion, readWhole } from "./small-binaries.js";

const ENTRY_OVERHEAD = 1700;
const SEGMENT_OVERHEAD = 60;
const MAX_RECHECKS = 256;

/** The signal is read only on a miss, so a caller may make it lazily. */
export interface Asker {
  readonly signal: AbortSignal;
}

export interface CacheContext {
  readonly budget: Budget;
  readonly clock: Clock;
  /** False while commits on other gateways cannot be heard. */
  readonly isTrusted: () => boolean;
  /** Told of each folder whose children the cache has come to depend on. */
  readonly dependOn: (folder: Path) => void;
}

/** One source, read through the cache. */
export class SourceCache {
  readonly counts = { hits: 0, misses: 0, stale: 0, entries: 0, bytes: 0 };

  readonly #entries = new Entries();
  /** Where each cached id was seen. It is only a hint: the document there is checked for that id. */
  readonly #paths = new Map<string, Path>();
  readonly #ids = new Map<Entry<unknown>, string>();
  readonly #documents: DocumentBatcher;

  constructor(
    readonly source: Source,
    private readonly context: CacheContext,
  ) {
    this.#documents = new DocumentBatcher(source);
  }

  get(path: Path, asker: Asker, freshness: Freshness): Awaitable<Answer<CheckedDocument>> {
    if (freshness.bypassCache)
      return this.#documents.get(path, asker.signal).then((value) => ({ value, status: "miss" }));

    const entry = this.#entries.document(path);
    return this.#hit(entry, freshness) ?? this.#missDocument(entry, path, asker, freshness);
  }

  async list(
    path: Path,
    page: PageRequest,
    asker: Asker,
    freshness: Freshness,
  ): Promise<Answer<CheckedPage>> {
    const ask = (signal: AbortSignal): Promise<CheckedPage | undefined> =>
      this.source.call(signal, (connector, limited) => connector.list(path, page, limited));
    if (freshness.bypassCache) return { value: await ask(asker.signal), status: "miss" };

    const entry = this.#entries.page(path, `${page.limit}:${page.token ?? ""}`);
    return this.#hit(entry, freshness) ?? this.#miss(entry, { kind: PAGES, path, ask }, asker, freshness);
  }

  /** All the bytes of a small binary. They are absent if the source has none of that size any more. */
  bytes(path: Path, { property, version, size }: BinaryVersion, asker: Asker): Awaitable<Answer<Uint8Array>> {
    const ask = (signal: AbortSignal): Promise<Uint8Array | undefined> =>
      this.source.call(signal, (connector, limited) => readWhole(connector, path, property, size, limited));

    const entry = this.#entries.bytes(path, `${version}/${property}`);
    const question = { kind: BYTES, path, ask };
    return this.#hit(entry, {}) ?? this.#miss(entry, question, asker, {});
  }

  /** Finds a document by its stable id. */
  locate(id: string, asker: Asker, freshness: Freshness): Awaitable<Identified | undefined> {
    const hint = this.#paths.get(id);
    const hinted = hint && this.#withId(id, hint, asker, freshness);
    return andThen(hinted, (found) => found ?? this.#askWhere(id, asker, freshness));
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

    await pMap(
      entries,
      async (entry) => {
        await entry.load?.settled;
        const isCurrent = entry.stored && (await this.#isCurrent(entry.stored).catch(() => false));
        if (!isCurrent) this.#evict(entry);
      },
      { concurrency: 4 },
    );
  }

  async #missDocument(
    entry: Entry<CheckedDocument>,
    path: Path,
    asker: Asker,
    freshness: Freshness,
  ): Promise<Answer<CheckedDocument>> {
    const ask = (signal: AbortSignal): Promise<CheckedDocument | undefined> =>
      this.#documents.get(path, signal);
    const answer = await this.#miss(entry, { kind: DOCUMENTS, path, ask }, asker, freshness);
    if (answer.value?.id !== undefined && entry.stored && !entry.isEvicted) {
this.#ids.set(entry, answer.value.id);
this.#paths.set(answer.value.id, path);
}
return answer;
  }

  #withId(id: string, path: Path, asker: Asker, freshness: Freshness): Awaitable<Identified | undefined> {
    return andThen(this.get(path, asker, freshness), ({ value, status }) =>
      value?.id === id ? { path, document: value, status } : undefined,
    );
  }

  async #askWhere(id: string, asker: Asker, freshness: Freshness): Promise<Identified | undefined> {
    // A second try covers a move between the two calls, or a cached document that has since been replaced.
    for (const needed of [freshness, { ...freshness, maxAge: 0 }, { ...freshness, maxAge: 0 }]) {
      const path = await this.source.call(asker.signal, async (connector, signal) =>
        connector.locate?.(id, signal),
      );
      if (!path) return undefined;

      const found = await this.#withId(id, path, asker, needed);
      if (found) return found;
    }
    return undefined;
  }

  #hit<T>(entry: Entry<T>, { maxAge = Infinity }: Freshness): Answer<T> | undefined {
    const { stored } = entry;
    if (!stored || !this.context.isTrusted()) return undefined;
    if (this.#ageOf(stored.time) >= Math.min(this.#ttlOf(stored), maxAge)) return undefined;

    this.counts.hits++;
    this.context.budget.touch(entry);
    return stored;
  }

  async #miss<T>(
    entry: Entry<T>,
    question: Question<T>,
    asker: Asker,
    { maxAge = Infinity }: Freshness,
  ): Promise<Answer<T>> {
    const { ttl, staleIfError } = this.source.settings.cache;
    const running = entry.load;
    const canJoin = running && !running.isAbandoned && ttl > 0 && this.#ageOf(running.startedAt) < maxAge;
    try {
      const value = await (canJoin ? running : this.#load(entry, question)).join(asker.signal);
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

  #load<T>(entry: Entry<T>, question: Question<T>): SharedLoad<T | undefined> {
    const load = new SharedLoad(this.context.clock.now(), async (signal): Promise<T | undefined> => {
      // An eviction or a later load has made this one's answer too old to keep.
      const isLatest = (): boolean => entry.load === load && !entry.isEvicted;
      try {
        const value = await question.ask(signal);
        if (isLatest()) this.#store(entry, question, value, load.startedAt);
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

  #store<T>(entry: Entry<T>, question: Question<T>, value: T | undefined, time: number): void {
    const { kind, path } = question;
    this.#discardAnswer(entry);

    const ttl = value === undefined ? undefined : kind.ttlOf(value, this.source.settings.cache.ttl);
    if (this.#ttlOf({ value, ttl }) === 0) return;

    const sizeOfPath = path.segments.reduce((sum, { name }) => sum + SEGMENT_OVERHEAD + 2 * name.length, 0);
    const size = ENTRY_OVERHEAD + sizeOfPath + (value === undefined ? 0 : kind.sizeOf(value));
    if (size > this.context.budget.maxSize) return;

    entry.stored = { value, status: "hit", time, ttl, size, question };
    this.counts.entries++;
    this.counts.bytes += size;
    this.context.budget.charge(entry, size, this.#evict);
    this.context.dependOn(kind.folderOf(path));
  }

  /** Asks the source whether it would still give this answer. */
  async #isCurrent<T>({ question: { kind, ask }, value }: Stored<T>): Promise<boolean> {
    const now = await ask(this.source.closing);
    if (now === undefined || value === undefined) return now === value;
    return kind.fingerprint(now) === kind.fingerprint(value);
  }

  #discardAnswer(entry: Entry<unknown>): void {
    if (!entry.stored) return;

    this.counts.entries--;
    this.counts.bytes -= entry.stored.size;
    entry.stored = undefined;
    this.context.budget.release(entry);

    const id = this.#ids.get(entry);
    if (id !== undefined) this.#paths.delete(id);
    this.#ids.delete(entry);
  }

  #evictAll(entries: readonly Entry<unknown>[]): number {
    const before = this.counts.entries;
    entries.forEach(this.#evict);
    return before - this.counts.entries;
  }

  readonly #evict = (entry: Entry<unknown>): void => {
    if (entry.isEvicted) return;
    entry.isEvicted = true;
    entry.unlink();
    this.#discardAnswer(entry);
  };

  #ttlOf({ value, ttl }: Pick<Stored<unknown>, "value" | "ttl">): number {
    const policy = this.source.settings.cache;
    return value === undefined ? Math.min(policy.negativeTtl, policy.ttl) : (ttl ?? policy.ttl);
  }

  /** An answer from the future means that the system clock was set back, so its age is unknown. */
  #ageOf(time: number): number {
    const age = this.context.clock.now() - time;
    return age < 0 ? Number.MAX_SAFE_INTEGER : age;
  }
}
