import type { CheckedDocument } from "../../../connectors/sdk/checked-connector.js";
import type { Change } from "../../../model/change.js";
import type { Path } from "../../../model/path.js";
import type { Clock } from "../../base/clock.js";
import { etagOf } from "../connections/document.js";
import type { Source } from "../connections/source.js";
import { isOwnTreeId } from "../connections/sources.js";
import { pathsOf, type SourceEvent } from "./events.js";

/** How long after a commit a source's watcher may still be reporting it. */
const ECHO_WINDOW = 30_000;
/** How far a source's watcher may be ahead of another gateway's commit. */
const LEAD_WINDOW = 1000;
const MAX_LOOKS = 3;

/** The latest that is known to have happened at a path. */
interface Note {
  readonly order: number;
  readonly time: number;
  readonly change: Change;
  readonly isOutside: boolean;
  readonly etag?: string;
}

interface Write {
  readonly source: string;
  readonly paths: readonly Path[];
  readonly done: Promise<unknown>;
}

/** Tells a source's reports of commits from its reports of outside changes, so that each is announced once. */
export class OwnWriteFilter {
  /** Oldest first. */
  readonly #notes = new Map<string, Note>();
  readonly #writes = new Set<Write>();
  readonly #heard = new WeakSet<Source>();
  #order = 0;

  constructor(private readonly clock: Clock) {}

  /** Says that a watch for subscribers begins. Returns a mark of this moment, for `isEcho`. */
  listenTo(source: Source): number {
    this.#heard.add(source);
    return this.#order;
  }

  /** A source that is watched folder by folder reports all that is inside a moved one as created. */
  reportsContents(source: Source): boolean {
    return this.#heard.has(source) && source.capabilities?.watchesOnDemand === true;
  }

  /** Notes a node that came along with a move which has been announced. */
  noteContent(source: Source, path: Path, document: CheckedDocument): void {
    this.#note(source.id, { type: "created", path }, false, etagOf(document));
  }

  /** Runs a write and its announcement. Reports about its paths wait for both. */
  async during<T>(source: Source, paths: readonly Path[], work: () => Promise<T>): Promise<T> {
    const result = Promise.resolve().then(work);
    const forget = (): boolean => this.#writes.delete(write);
    const write: Write = { source: source.id, paths, done: result.then(forget, forget) };
    this.#writes.add(write);
    return result;
  }

  /** Notes a commit's event. Another gateway's comes back quiet if the source's watcher was first with it. */
  noteCommitted(event: SourceEvent): SourceEvent {
    const { source, change, etag } = event;
    if (isOwnTreeId(source) || event.quiet) return event;

    const key = keyOf(source, change.path, change.type);
    const last = this.#notes.get(key);
    const wasReported =
      last?.isOutside && last.change.type === change.type && this.clock.now() - last.time < LEAD_WINDOW;
    if (wasReported && this.#writesNear(source, change).length === 0) {
      this.#notes.set(key, { ...last, time: last.time - LEAD_WINDOW });
      return { ...event, quiet: true };
    }

    this.#note(source, change, false, etag);
    return event;
  }

  /** Notes a report that is being announced as an outside change. */
  noteOutside(source: Source, change: Change): void {
    this.#note(source.id, change, true);
  }

  /** Whether a report is close enough to a commit to be worth `isEcho`. */
  mayBeEcho(source: Source, change: Change): boolean {
    if (change.type === "reset") return false;
    return (
      this.#writesNear(source.id, change).length > 0 || this.#commitAt(source, change.path) !== undefined
    );
  }

  /** A report is an echo if the source still holds just what the last commit left. `since` marks the watch's start. */
  async isEcho(source: Source, change: Change, since: number): Promise<boolean> {
    await this.#writesDone(source, change);

    for (let look = 0; look < MAX_LOOKS; look++) {
      const note = this.#commitAt(source, change.path);
      if (!note) return false;
      // Between that commit and the watch's start, the node may have been put there unheard.
      if (change.type === "removed" && note.order <= since) return false;

      const document = await source.call(undefined, (connector, signal) =>
        connector.get(change.path, signal),
      );
      if (explains(note, change, document)) return true;

      await this.#writesDone(source, change);
      if (this.#commitAt(source, change.path) === note) return false;
    }
    // Commits keep coming, and each of those is announced after this report.
    return true;
  }

  #note(source: string, change: Change, isOutside: boolean, etag?: string): void {
    if (change.type === "moved") this.#note(source, { type: "removed", path: change.from }, isOutside);

    const time = this.clock.now();
    const key = keyOf(source, change.path, change.type);
    this.#notes.delete(key);
    this.#notes.set(key, { order: ++this.#order, time, change, isOutside, etag });

for (const [oldKey, old] of this.#notes) {
      if (time - old.time < ECHO_WINDOW) break;
      this.#notes.delete(oldKey);
    }
  }

  /** The last thing to happen to a path, if a recent commit did it. */
  #commitAt(source: Source, path: Path): Note | undefined {
    let latest = this.#notes.get(keyOf(source.id, path, "updated"));
    for (const place of path.pathsFromRoot()) {
      const note = this.#notes.get(keyOf(source.id, place, "created"));
      if (note && note.order > (latest?.order ?? 0)) latest = note;
    }
    return latest && !latest.isOutside && this.clock.now() - latest.time < ECHO_WINDOW ? latest : undefined;
  }

  #writesNear(source: string, change: Change): Write[] {
    const isNear = (path: Path): boolean =>
      pathsOf(change).some((at) => at.isAtOrAbove(path) || path.isAtOrAbove(at));
    return [...this.#writes].filter((write) => write.source === source && write.paths.some(isNear));
  }

  async #writesDone(source: Source, change: Change): Promise<void> {
    await Promise.all(this.#writesNear(source.id, change).map(({ done }) => done));
  }
}

/** An update says nothing of a subtree, so it is noted apart from what came, went or moved. */
function keyOf(source: string, path: Path, type: Change["type"]): string {
  return `${type === "updated" ? "u" : "p"}${source}${path}`;
}

function explains(note: Note, report: Change, document: CheckedDocument | undefined): boolean {
  if (note.change.type === "removed") return !document || report.type === "removed";
  if (note.change.path.equals(report.path)) return document !== undefined && etagOf(document) === note.etag;

  // The report may be from inside a folder that a commit made, in place of one that it removed.
  return note.change.type !== "moved" && !document;
}
