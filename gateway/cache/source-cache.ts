import type { CheckedDocument, CheckedPage } from "../../connectors/sdk/checked-connector.js";
import type { PageRequest } from "../../connectors/sdk/connector.js";
import type { Change } from "../../model/change.js";
import { hasKind } from "../../model/error.js";
import type { Path } from "../../model/path.js";
import type { Clock } from "../clock.js";
import { DocumentBatcher } from "../sources/document-batcher.js";
import type { Source } from "../sources/source.js";
import { mapBounded } from "../waiting.js";
import { type AnswerKind, DOCUMENTS, PAGES } from "./answer-kinds.js";
import type { Budget } from "./budget.js";
import { Entries } from "./entries.js";
import type { Answer, Entry, Freshness, Stored } from "./entry.js";
import { SharedLoad } from "./shared-load.js";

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

interface Question<T> {
  readonly kind: AnswerKind<T>;
  readonly path: Path;
  readonly folder: Path;
  readonly ask: (signal: AbortSignal) => Promise<T | undefined>;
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

  async get(path: Path, asker: Asker, freshness: Freshness): Promise<Answer<CheckedDocument>> {
    if (freshness.bypassCache)
      return { value: await this.#documents.get(path, asker.signal), status: "miss" };

    const entry = this.#entries.document(path);
    const hit = this.#hit(entry, freshness);
    if (hit) return hit;

    const ask = (signal: AbortSignal): Promise<CheckedDocument | undefined> =>
      this.#documents.get(path, signal);
    const answer = await this.#miss(
      entry,
      { kind: DOCUMENTS, path, folder: path.parent ?? path, ask },
      asker,
      freshness,
    );
    if (answer.value?.id !== undefined && entry.stored && !entry.isEvicted)
      this.#hint(entry, answer.value.id, path);
    return answer;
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
    return (
      this.#hit(entry, freshness) ??
      this.#miss(entry, { kind: PAGES, path, folder: path, ask }, asker, freshness)
    );
  }

  /** Finds a document by its stable id. */
  async locate(
    id: string,
    asker: Asker,
    freshness: Freshness,
  ): Promise<[Path, Answer<CheckedDocument>] | undefined> {
    const hint = this.#paths.get(id);
    if (hint) {
      const answer = await this.get(hint, asker, freshness);
      if (answer.value?.id === id) return [hint, answer];
    }

    // A second try covers a move between the two calls, or a cached document that has since been replaced.
    for (const needed of [freshness, { ...freshness, maxAge: 0 }, { ...freshness, maxAge: 0 }]) {
      const path = await this.source.call(asker.signal, async (connector, signal) =>
        connector.locate?.(id, signal),
      );
      if (!path) return undefined;

      const answer = await this.get(path, asker, needed);
      if (answer.value?.id === id) return [path, answer];
    }
    return undefined;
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

    await mapBounded(entries, 4, async (entry) => {
      await entry.load?.settled;
      if (!entry.isEvicted && !(await entry.stored?.isCurrent().catch(() => false))) this.#evict(entry);
    });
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

  #store<T>(
    entry: Entry<T>,
    { kind, path, folder, ask }: Question<T>,
    value: T | undefined,
    time: number,
  ): void {
    this.#discardAnswer(entry);

    const ttl = value === undefined ? undefined : kind.ttlOf(value, this.source.settings.cache.ttl);
    if (this.#ttlOf({ value, ttl }) === 0) return;

    const sizeOfPath = path.segments.reduce((sum, { name }) => sum + SEGMENT_OVERHEAD + 2 * name.length, 0);
    const size = ENTRY_OVERHEAD + sizeOfPath + (value === undefined ? 0 : kind.sizeOf(value));
    if (size > this.context.budget.maxSize) return;

    const isCurrent = async (): Promise<boolean> => {
      const now = await ask(this.source.closing);
      return now === undefined || value === undefined
        ? now === value
        : kind.fingerprint(now) === kind.fingerprint(value);
    };
    entry.stored = { value, status: "hit", time, ttl, size, isCurrent };
    this.counts.entries++;
    this.counts.bytes += size;
    this.context.budget.charge(entry, size, this.#evict);
    this.context.dependOn(folder);
  }

  #hint(entry: Entry<unknown>, id: string, path: Path): void {
    this.#ids.set(entry, id);
    this.#paths.set(id, path);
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
