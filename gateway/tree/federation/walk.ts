import { pause } from "../../../model/async/pacing.js";
import { type GraftwayError, toError } from "../../../model/error.js";
import type { CacheStatus } from "../../../model/node.js";
import type { Path } from "../../../model/path.js";
import { within } from "../../base/waiting.js";
import { type Freshness, UNCACHED } from "../../sources/cache/entry.js";
import { type ListedChild, listedChild, MAX_PAGE_BYTES, worseStatus } from "./listed-page.js";
import { Listing, type ListingContext } from "./listing.js";
import type { Place } from "./mount-table.js";
import { OpenFolder, ReadAhead } from "./open-folder.js";

const BATCH_SIZE = 1000;
/** How many siblings' first pages are fetched before the walk reaches them. */
const FOLDERS_AHEAD = 8;
/** A cached folder may cost a watch, and the watches that a long walk took would be taken from hot folders. */
const MAX_CACHED_FOLDERS = 256;
/** Nodes wait about this long at most for a slow source to fill their batch. */
const BATCH_WAIT_MS = 100;
/** The event loop gets a turn after this many listings, since a source may answer without giving it one. */
const LISTINGS_PER_TURN = 64;

export interface WalkOptions {
  /** Levels below the top: 1 is its children. Default: all. */
  readonly depth?: number;
  /** Only these properties. With none at all, the etag is left out too. A `document` may then lack the others. */
  readonly properties?: readonly string[];
  /** A source may leave out a property of more bytes than this, and the node's `omittedProperties` then name it. */
  readonly maxPropertySize?: number;
  /** The most nodes in a batch, and in a page that is asked of a source. */
  readonly batchSize?: number;
  /** Default: `UNCACHED`. */
  readonly freshness?: Freshness;
  /** At the last level, a mount whose source does not answer in time is a placeholder, as in a listing. */
  readonly allowPlaceholders?: boolean;
  /** What cannot be read below the top is a gap, and the walk goes on. */
  readonly allowPartial?: boolean;
  /** Leaves out the other mounts below the top, and all that is in them. */
  readonly staysInMount?: boolean;
}

/** A node whose children could not be read, or not all of them. */
export interface WalkGap {
  readonly path: Path;
  readonly error: GraftwayError;
}

export class WalkBatch {
  readonly nodes: ListedChild[] = [];
  /** The positions in `nodes` of those that are the last child of their parent. */
  readonly lastChildren: number[] = [];
  /** A gap follows the batch's nodes, and ends the batch. */
  gap: WalkGap | undefined;
  cache: CacheStatus = "hit";
  bytes = 0;
}

interface Level {
  readonly folder: OpenFolder;
  /** The children whose listings have begun, and how far into `folder.children` those have been looked for. */
  readonly ahead: Map<ListedChild, OpenFolder>;
  scanned: number;
}

/**
 * One walk down a subtree, depth first. Memory does not grow with the subtree: the walk holds a page for each level,
 * and a bounded number of pages ahead. A node that vanishes on the way has no children, but the top must exist.
 */
export class Walk {
  readonly #levels: Level[] = [];
  readonly #readAhead = new ReadAhead();
  readonly #depth: number;
  readonly #size: number;
  #batch = new WalkBatch();
  #batchStarted = 0;
  #opened = 0;

  constructor(
    private readonly context: ListingContext,
    private readonly options: WalkOptions,
  ) {
    this.#depth = options.depth ?? Infinity;
    this.#size = options.batchSize ?? BATCH_SIZE;
  }

  async *batches(top: Path): AsyncGenerator<WalkBatch> {
    const { mounts, lookup } = this.context;
    if (this.#depth > 0) this.#enter(this.#open(mounts.place(top)));
    else if (!(await lookup.find(top, this.options.freshness ?? UNCACHED)))
      throw await lookup.explainMiss(top);

    let pages = 0;
    for (let level = this.#levels.at(-1); level; level = this.#levels.at(-1)) {
      const { folder } = level;
      const child = folder.children[folder.position];
      let failure: WalkGap | undefined;

      if (folder.needsPage) {
        if (++pages % LISTINGS_PER_TURN === 0) await pause();
        yield* this.#waitFor(folder.turnPage());
        level.scanned = 0;
      } else if (!child) {
        failure = await this.#leave(folder);
      } else if (child.isPlaceholder && (this.#descendsInto(child) || !this.options.allowPlaceholders)) {
        if (this.#batch.nodes.length > 0) yield this.#takeBatch();
        failure = await this.#visitLateMount(level, child);
      } else if (!this.#visitRun(level)) {
        yield this.#takeBatch();
        await pause();
      }
      if (failure) yield* this.#report(failure);
    }
    if (this.#batch.nodes.length > 0) yield this.#takeBatch();
  }

  /** Visits children up to one that needs a wait: for its own children, its mount or a page. False if the batch is full. */
  #visitRun(level: Level): boolean {
    const { folder } = level;
    for (let child = folder.children[folder.position]; child; child = folder.children[folder.position]) {
      if (!this.#hasRoomFor(child)) return false;

      this.#visit(level, child);
      const isInterrupted = folder.needsPage || folder.children[folder.position]?.isPlaceholder;
      if (isInterrupted || this.#levels.at(-1) !== level) break;
    }
    return true;
  }

  #visit(level: Level, child: ListedChild): void {
    this.#add(level.folder, child);
    if (!this.#descendsInto(child)) return;

    const below = level.ahead.get(child) ?? this.#open(child.place);
    level.ahead.delete(child);
    this.#lookAhead(level);
    this.#enter(below);
  }

  /** A listing does not wait for a slow mount, but a walk that needs its node does. */
  async #visitLateMount(level: Level, placeholder: ListedChild): Promise<WalkGap | undefined> {
    const { lookup, builder } = this.context;
    const { place } = placeholder;
    try {
      const document = (await lookup.find(place.path, this.options.freshness ?? UNCACHED))?.document;
      if (!document) {
        level.folder.position++;
        return undefined;
      }

      const node = await builder.node(place, document);
      this.#visit(level, listedChild(node, place, document));
      return undefined;
    } catch (error) {
      if (this.options.allowPartial) this.#add(level.folder, placeholder);
      return { path: place.path, error: toError(error) };
    }
  }

  #add(folder: OpenFolder, child: ListedChild): void {
    const batch = this.#batch;
    if (batch.nodes.length === 0) this.#batchStarted = this.context.clock.now();

    folder.position++;
    if (folder.isAtEnd) batch.lastChildren.push(batch.nodes.length);
    batch.nodes.push(child);
    batch.bytes += child.bytes;
    batch.cache = worseStatus(batch.cache, folder.cache);
  }

  #hasRoomFor({ bytes }: ListedChild): boolean {
    const { length } = this.#batch.nodes;
    return length === 0 || (length < this.#size && this.#batch.bytes + bytes <= MAX_PAGE_BYTES);
  }

  #descendsInto({ isLeaf }: ListedChild): boolean {
    return !isLeaf && this.#levels.length < this.#depth;
  }

  #lookAhead(level: Level): void {
    const { folder, ahead } = level;
    for (
      level.scanned = Math.max(level.scanned, folder.position);
      ahead.size < FOLDERS_AHEAD;
      level.scanned++
    ) {
      const child = folder.children[level.scanned];
      if (!child) return;
      if (!this.#descendsInto(child) || child.isPlaceholder || ahead.has(child)) continue;

      if (!this.#readAhead.isAllowedIn(child.place.mount.source)) return;
      ahead.set(child, this.#open(child.place));
    }
  }

  #open(place: Place): OpenFolder {
    const { properties, maxPropertySize, staysInMount, freshness: asked = UNCACHED } = this.options;
    const freshness: Freshness = ++this.#opened > MAX_CACHED_FOLDERS ? UNCACHED : { use: "scan", ...asked };
    const listing = new Listing(this.context, place, {
      size: this.#size,
      freshness,
      hints: { properties, maxPropertySize },
      staysInMount,
    });
    return new OpenFolder(listing, this.#readAhead);
  }

  #enter(folder: OpenFolder): void {
    this.#levels.push({ folder, ahead: new Map(), scanned: 0 });
  }

  async #leave(folder: OpenFolder): Promise<WalkGap | undefined> {
    const { path } = folder.listing.place;
    this.#levels.pop();
    folder.release();

    const isMissingTop = folder.isGone && this.#levels.length === 0;
    const error = isMissingTop ? await this.context.lookup.explainMiss(path) : folder.failure;
    return error && { path, error };
  }

  /** The nodes before a failure are passed on, whether or not the walk can go on after it. */
  *#report(gap: WalkGap): Generator<WalkBatch> {
    this.context.call.signal.throwIfAborted();
    const mayGoOn = this.options.allowPartial && this.#levels.length > 0;
    if (mayGoOn) this.#batch.gap = gap;
    if (mayGoOn || this.#batch.nodes.length > 0) yield this.#takeBatch();
    if (!mayGoOn) throw gap.error;
  }

  /** Passes the batch on unfilled if the page is slow to come. */
  async *#waitFor(page: Promise<true>): AsyncGenerator<WalkBatch> {
    const { clock, call } = this.context;
    if (this.#batch.nodes.length > 0) {
      const left = this.#batchStarted + BATCH_WAIT_MS - clock.now();
      if (left <= 0 || !(await within(clock, left, page))) yield this.#takeBatch();
    }
    await page;
    call.signal.throwIfAborted();
  }

  #takeBatch(): WalkBatch {
    const batch = this.#batch;
    this.#batch = new WalkBatch();
    return batch;
  }
}
