import type { CheckedDocument } from "../../../connectors/sdk/checked-connector.js";
import type { Change } from "../../../model/change.js";
import type { Path } from "../../../model/path.js";
import { PathMap } from "../../../model/path-map.js";
import type { Clock } from "../../base/clock.js";
import { etagOf } from "../connections/document.js";
import { DocumentBatcher } from "../connections/document-batcher.js";
import type { Source } from "../connections/source.js";
import { isOwnTreeId } from "../connections/sources.js";
import { pathsOf, type SourceEvent } from "./events.js";

/** How long after a commit a source's watcher may still be reporting it. */
const REPORT_WINDOW = 30_000;
/** How far a source's watcher may be ahead of another gateway's commit. */
const LEAD_WINDOW = 1000;
const MAX_READS = 3;
/** The changes of two generations are remembered. A report of one that is forgotten is announced. */
const GENERATION = 50_000;

/** The latest that is known to have happened at a path. */
interface LastChange {
  readonly order: number;
  readonly time: number;
  readonly change: Change;
  readonly isOutside: boolean;
  readonly etag?: string;
}

interface WriteInFlight {
  readonly source: string;
  /** Whether the write is at, above or below a path. */
  readonly isNear: (path: Path) => boolean;
  readonly done: Promise<unknown>;
}

/**
 * A source's watcher reports the gateway's own commits as well as outside changes. This filter tells the two apart,
 * so that subscribers hear of each change once.
 * - It remembers the last change at each path for 30 seconds, with the etag that a commit left there.
 * - A report near a write in flight waits until that write has been announced.
 * - A report counts as an own write only if the source, read again, still holds what the last commit left. The
 *   reports of one moment share one read. In doubt a report is announced: a duplicate is better than a missed change.
 * - Another gateway's commit can arrive just after the source has reported it. Then the commit's event is made quiet
 *   instead.
 * - It decides only what subscribers hear. The cache evicts on every report, without waiting for the filter.
 */
export class OwnWriteFilter {
  #newer = new Map<string, LastChange>();
  #older = new Map<string, LastChange>();
  #newerSince = -Infinity;
  readonly #readers = new WeakMap<Source, DocumentBatcher>();
  readonly #writes = new Set<WriteInFlight>();
  readonly #subscribed = new WeakSet<Source>();
  #order = 0;

  constructor(private readonly clock: Clock) {}

  /** Records that a watch for subscribers begins. Returns a mark of this moment, for `isOwnWrite`. */
  listenTo(source: Source): number {
    this.#subscribed.add(source);
    return this.#order;
  }

  /** A source that is watched folder by folder reports all that is inside a moved one as created. */
  reportsContents(source: Source): boolean {
    return this.#subscribed.has(source) && source.capabilities?.watchesOnDemand === true;
  }

  /** Records a node inside a folder whose move has been announced, so that its report counts as an own write. */
  noteContent(source: Source, path: Path, document: CheckedDocument): void {
    this.#record(source.id, { type: "created", path }, false, etagOf(document));
  }

  /** Runs a write and its announcement. Reports about its paths wait for both. */
  async during<T>(source: Source, paths: readonly Path[], work: () => Promise<T>): Promise<T> {
    const result = Promise.resolve().then(work);
    const forget = (): boolean => this.#writes.delete(write);
    const write: WriteInFlight = {
      source: source.id,
      isNear: nearnessTo(paths),
      done: result.then(forget, forget),
    };
    this.#writes.add(write);
    return result;
  }

  /** Records a commit's event. Returns it as quiet if another gateway made it and the source reported it first. */
  noteCommitted(event: SourceEvent): SourceEvent {
    const { source, change, etag } = event;
    if (isOwnTreeId(source) || event.quiet) return event;

    const key = keyOf(source, change.path, change.type);
    const last = this.#lastChange(key);
    const wasReported =
      last?.isOutside && last.change.type === change.type && this.clock.now() - last.time < LEAD_WINDOW;
    if (wasReported && this.#writesNear(source, change).length === 0) {
      this.#newer.set(key, { ...last, time: last.time - LEAD_WINDOW });
      return { ...event, quiet: true };
    }

    this.#record(source, change, false, etag);
    return event;
  }

  /** Records a report that is being announced as an outside change. */
  noteOutside(source: Source, change: Change): void {
    this.#record(source.id, change, true);
  }

  /** A cheap first test: whether a recent or running commit touched the path of a report. */
  mayBeOwnWrite(source: Source, change: Change): boolean {
    if (change.type === "reset") return false;
    return (
      this.#writesNear(source.id, change).length > 0 || this.#commitAt(source, change.path) !== undefined
    );
  }

  /** Whether the source still holds just what the last commit left. `since` is the mark of the watch's start. */
  async isOwnWrite(source: Source, change: Change, since: number): Promise<boolean> {
    await this.#writesDone(source, change);

    for (let read = 0; read < MAX_READS; read++) {
      const last = this.#commitAt(source, change.path);
      if (!last) return false;
      // The commit is older than the watch, so the node may have been created outside in between, unreported.
      if (change.type === "removed" && last.order <= since) return false;

      const document = await this.#readerOf(source).get(change.path, source.closing);
      if (explains(last, change, document)) return true;

      await this.#writesDone(source, change);
      if (this.#commitAt(source, change.path) === last) return false;
    }
    // Commits keep coming, and each of those is announced after this report.
    return true;
  }

  #record(source: string, change: Change, isOutside: boolean, etag?: string): void {
    if (change.type === "moved") this.#record(source, { type: "removed", path: change.from }, isOutside);

    const time = this.clock.now();
    if (this.#newer.size >= GENERATION || time - this.#newerSince >= REPORT_WINDOW) {
      [this.#older, this.#newer, this.#newerSince] = [this.#newer, new Map<string, LastChange>(), time];
    }
    const last = { order: ++this.#order, time, change, isOutside, etag };
    this.#newer.set(keyOf(source, change.path, change.type), last);
  }

  #lastChange(key: string): LastChange | undefined {
    return this.#newer.get(key) ?? this.#older.get(key);
  }

  #readerOf(source: Source): DocumentBatcher {
    const reader = this.#readers.get(source) ?? new DocumentBatcher(source);
    this.#readers.set(source, reader);
    return reader;
  }

  /** The last change to a path or to its place in the tree, if a recent commit made it. */
  #commitAt(source: Source, path: Path): LastChange | undefined {
    let latest = this.#lastChange(keyOf(source.id, path, "updated"));
    for (const place of path.pathsFromRoot()) {
      const last = this.#lastChange(keyOf(source.id, place, "created"));
      if (last && last.order > (latest?.order ?? 0)) latest = last;
    }
    return latest && !latest.isOutside && this.clock.now() - latest.time < REPORT_WINDOW ? latest : undefined;
  }

  #writesNear(source: string, change: Change): WriteInFlight[] {
    return [...this.#writes].filter((write) => write.source === source && pathsOf(change).some(write.isNear));
  }

  async #writesDone(source: Source, change: Change): Promise<void> {
    await Promise.all(this.#writesNear(source.id, change).map(({ done }) => done));
  }
}

/** The paths are indexed when the first report comes, since for most writes none does. */
function nearnessTo(paths: readonly Path[]): (path: Path) => boolean {
  let written: PathMap<true> | undefined;
  return (path) => {
    if (!written) {
      written = new PathMap();
      for (const each of paths) written.set(each, true);
    }
    return written.reaches(path) || written.nearest(path) === true;
  };
}

/** An update says nothing of a subtree, so it is noted apart from what came, went or moved. */
function keyOf(source: string, path: Path, type: Change["type"]): string {
  return `${type === "updated" ? "u" : "p"}${source}${path}`;
}

function explains(last: LastChange, report: Change, document: CheckedDocument | undefined): boolean {
  if (last.change.type === "removed") return !document || report.type === "removed";
  if (last.change.path.equals(report.path)) return document !== undefined && etagOf(document) === last.etag;

  // The report may be from inside a folder that a commit made, in place of one that it removed.
  return last.change.type !== "moved" && !document;
}
