import type {
  CheckedChild,
  CheckedDocument,
  CheckedPage,
} from "../../../connectors/sdk/checked-connector.js";
import { GraftwayError, hasKind } from "../../../model/error.js";
import type { CacheStatus } from "../../../model/node.js";
import { compareSegments, printSegment, type Segment } from "../../../model/segment.js";
import { sizeOfNode } from "../../../model/value-size.js";
import type { Call } from "../../base/call.js";
import type { Clock } from "../../base/clock.js";
import type { Freshness } from "../../sources/cache/entry.js";
import { BARE_FOLDER } from "../../sources/connections/document.js";
import { digest } from "../../storage/store/keys.js";
import type { Lookup } from "./lookup.js";
import type { MountTable, Place } from "./mount-table.js";
import type { NodeBuilder } from "./node-builder.js";
import { waitForOtherSource } from "./other-source-wait.js";
import type { ListingCursor } from "./page-token.js";
import type { ShownNode } from "./shown-node.js";

/** A page stays under the 4 MiB that a gRPC client takes by default. */
const MAX_PAGE_BYTES = 3 * 2 ** 20;
const MAX_EMPTY_PAGES = 1000;

export interface ListedChild {
  readonly node: ShownNode;
  readonly place: Place;
  readonly document: CheckedDocument;
  /** A mount whose source did not answer in time. Its node is a bare folder. */
  readonly isPlaceholder: boolean;
}

export interface ListingContext {
  readonly mounts: MountTable;
  readonly call: Call;
  readonly lookup: Lookup;
  readonly builder: NodeBuilder;
  readonly clock: Clock;
}

/** Fills one page with a node's children: its source's, less those that mounts hide, and then the mounts. */
export class Listing {
  readonly children: ListedChild[] = [];
  cache: CacheStatus = "hit";
  /** Where the next page starts; undefined after the last. */
  cursor: ListingCursor | undefined;

  #bytes = 0;
  #isFull = false;

  constructor(
    private readonly context: ListingContext,
    private readonly place: Place,
    private readonly size: number,
    private readonly freshness: Freshness,
  ) {}

  /** Returns false if the node does not exist. */
  async fill(from: ListingCursor | undefined): Promise<boolean> {
    const { call, mounts } = this.context;
    // If the caller sees only the name, the source is not listed, since even a page token could reveal hidden children.
    const isReadable = call.caller.sees(call.workspace, this.place.path) === "all";
    this.cursor = from ?? { phase: "source", limit: this.size, done: 0, pages: 0 };

    for (let empty = 0; isReadable && this.cursor.phase === "source" && !this.#isFull; empty++) {
      if (empty > MAX_EMPTY_PAGES) throw this.#fault(`gave ${MAX_EMPTY_PAGES} empty pages in a row`);

      const page = await this.#fetch(this.cursor);
      if (!page && mounts.stepsFrom(this.place.path).length === 0) return false;
      if (page?.children.length) empty = 0;
      this.cursor = await this.#takeFromSource(page ?? { children: [] }, this.cursor);
    }

    if (!isReadable)
      await this.#takeSteps(call.caller.visibleChildren(call.workspace, this.place.path), this.cursor);
    else if (this.cursor.phase === "mounts")
      await this.#takeSteps(mounts.stepsFrom(this.place.path), this.cursor);
    return true;
  }

  async #fetch({ token, limit }: ListingCursor): Promise<CheckedPage | undefined> {
    const { mount, sourcePath } = this.place;
    const { value, status } = await mount.cache.list(
      sourcePath,
      { limit, token },
      this.context.call,
      this.freshness,
    );
    this.#noteStatus(status);
    return value;
  }

  async #takeFromSource(page: CheckedPage, cursor: ListingCursor): Promise<ListingCursor> {
    const start = positionIn(page.children, cursor);
    const wanted = page.children.slice(start, start + this.size - this.children.length);
    const taken = this.#take(await Promise.all(wanted.map((child) => this.#sourceChild(child))));

    const done = start + taken;
    if (done < page.children.length) return { ...cursor, ...markIn(page.children, done) };
    if (page.next === undefined) return { phase: "mounts", limit: this.size, done: 0, pages: 0 };

    // Brent's method: comparing with the token at each power of two finds a circle of any length.
    const pages = cursor.pages + 1;
    if (digest(page.next) === cursor.seen) throw this.#fault("repeats its page tokens");
    const seen = Number.isInteger(Math.log2(pages)) ? digest(page.next) : cursor.seen;
    return { phase: "source", token: page.next, limit: this.size, done: 0, pages, seen };
  }

  async #sourceChild(child: CheckedChild): Promise<ListedChild | undefined> {
    const { mounts, lookup, builder } = this.context;
    const step = [{ name: child.name, index: child.index }];
    const path = this.place.path.append(step);
    if (mounts.leadsToMount(path) || !lookup.canSee(path)) return undefined;

    const place = { mount: this.place.mount, path, sourcePath: this.place.sourcePath.append(step) };
    let { document } = child;
    if (!document) {
      const answer = await place.mount.cache.get(place.sourcePath, this.context.call, this.freshness);
      this.#noteStatus(answer.status);
      document = answer.value;
    }
    return document && { node: await builder.node(place, document), place, document, isPlaceholder: false };
  }

  async #takeSteps(steps: readonly Segment[], cursor: ListingCursor): Promise<void> {
    const visible = steps
      .filter((step) => this.context.lookup.canSee(this.place.path.append([step])))
      .sort(compareSegments);
    let done = cursor.phase === "mounts" ? positionIn(visible, cursor) : 0;

    while (done < visible.length && !this.#isFull) {
      const wanted = visible.slice(done, done + this.size - this.children.length);
      done += this.#take(await Promise.all(wanted.map((step) => this.#childAt(step))));
    }

    const cursorAfter = { phase: "mounts", limit: this.size, pages: 0, ...markIn(visible, done) } as const;
    this.cursor = done < visible.length ? cursorAfter : undefined;
  }

  /** The child may lie in another source, and a slow one must not delay this listing. */
  async #childAt(step: Segment): Promise<ListedChild | undefined> {
    const { mounts, lookup, builder, clock } = this.context;
    const place = mounts.place(this.place.path.append([step]));
    const isElsewhere = place.mount.source !== this.place.mount.source;

    const lookedUp = Promise.resolve(lookup.find(place.path, this.freshness)).then((found) => ({ found }));
    const awaited = isElsewhere ? waitForOtherSource(clock, place.mount.source, lookedUp) : lookedUp;
    const answer = await awaited.catch((error: unknown) => {
      if (!isElsewhere || hasKind(error, "cancelled", "deadline")) throw error;
    });
    if (answer && !answer.found) return undefined;

    const document = answer?.found?.document ?? BARE_FOLDER;
    return { node: await builder.node(place, document), place, document, isPlaceholder: !answer };
  }

  /** Returns how many of the candidates were dealt with before the page filled up. */
  #take(candidates: readonly (ListedChild | undefined)[]): number {
    for (const [i, child] of candidates.entries()) {
      if (!child) continue;

      this.#bytes += sizeOfNode(child.node);
      if (this.#bytes > MAX_PAGE_BYTES && this.children.length > 0) {
        this.#isFull = true;
        return i;
      }
      this.children.push(child);
    }
    this.#isFull = this.children.length >= this.size;
    return candidates.length;
  }

  #noteStatus(status: CacheStatus): void {
    if (this.cache !== "stale" && status !== "hit") this.cache = status;
  }

  #fault(what: string): GraftwayError {
    const { name, settings } = this.place.mount.source;
    return new GraftwayError(
      "internal",
      `The source "${name}" (connector ${settings.connector}) ${what} for ${this.place.path}.`,
    );
  }
}

function markIn(segments: readonly Segment[], done: number): Pick<ListingCursor, "done" | "last" | "next"> {
  const [last, next] = [segments[done - 1], segments[done]];
  return { done, last: last && printSegment(last), next: next && printSegment(next) };
}

/** Finds a cursor in a page that may have changed since. If that is unclear, children are repeated rather than skipped. */
function positionIn(segments: readonly Segment[], { done, last, next }: ListingCursor): number {
  const expected = segments[done - 1];
  if (last === undefined || (expected && printSegment(expected) === last)) return done;

  const names = segments.map(printSegment);
  if (names.includes(last)) return names.indexOf(last) + 1;
  return Math.max(names.indexOf(next ?? ""), 0);
}
