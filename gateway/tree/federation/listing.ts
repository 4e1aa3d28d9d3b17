import type {
  CheckedChild,
  CheckedDocument,
  CheckedPage,
} from "../../../connectors/sdk/checked-connector.js";
import type { ListHints } from "../../../connectors/sdk/connector.js";
import { partitionPoint } from "../../../model/binary-search.js";
import { GraftwayError, hasKind } from "../../../model/error.js";
import type { CacheStatus } from "../../../model/node.js";
import { checkSegmentCount } from "../../../model/path.js";
import { compareSegments, parseSegment, sameSegment, type Segment } from "../../../model/segment.js";
import type { Call, Visibility } from "../../base/call.js";
import type { Clock } from "../../base/clock.js";
import type { Freshness } from "../../sources/cache/entry.js";
import { BARE_FOLDER } from "../../sources/connections/document.js";
import { digest } from "../../storage/store/keys.js";
import { type ListedChild, listedChild, ListedPage, worseStatus } from "./listed-page.js";
import type { Lookup } from "./lookup.js";
import type { MountTable, Place } from "./mount-table.js";
import { nameAloneOf, type NodeBuilder } from "./node-builder.js";
import { waitForOtherSource } from "./other-source-wait.js";
import { type ListingCursor, markIn, positionIn } from "./page-token.js";
import { Siblings, SourceChild } from "./source-child.js";

const MAX_EMPTY_PAGES = 1000;

export interface ListingContext {
  readonly mounts: MountTable;
  readonly call: Call;
  readonly lookup: Lookup;
  readonly builder: NodeBuilder;
  readonly clock: Clock;
}

export interface ListingOptions {
  /** The most children on a page. */
  readonly size: number;
  readonly freshness: Freshness;
  readonly hints?: ListHints;
  /** Leaves out the children that are other mounts. */
  readonly staysInMount?: boolean;
}

/**
 * Reads a node's children a page at a time: its source's, less those that mounts hide, and then the mounts.
 * It keeps the source's page until all of that has been used, so a walk asks for none twice.
 */
export class Listing {
  /** Where the next page starts; undefined after the last. */
  cursor: ListingCursor | undefined;

  #held: { readonly page: CheckedPage; readonly status: CacheStatus } | undefined;
  /** How many children seem to fit on a page. No more documents than that are fetched for names alone. */
  #capacity: number;

  constructor(
    private readonly context: ListingContext,
    readonly place: Place,
    private readonly options: ListingOptions,
    from?: ListingCursor,
  ) {
    this.cursor = from ?? { phase: "source", limit: options.size, done: 0, pages: 0 };
    this.#capacity = place.mount.source.capabilities?.getMany ? 1000 : 100;
  }

  /** Undefined if the node does not exist. */
  async next(): Promise<ListedPage | undefined> {
    const { call, mounts } = this.context;
    const visibility = call.caller.sees(call.workspace, this.place.path);
    if (visibility === "nothing") return undefined;

    const page = new ListedPage(this.options.size);
    // If the caller sees only the name, the source is not listed, since even a page token could reveal hidden children.
    if (visibility === "name") {
      const visible = call.caller.visibleChildren(call.workspace, this.place.path);
      await this.#takeSteps(page, visible.toSorted(compareSegments));
      return page;
    }

    const steps = mounts.stepsFrom(this.place.path);
    for (let empty = 0; this.cursor?.phase === "source" && page.room > 0; empty++) {
      if (empty > MAX_EMPTY_PAGES) throw this.#fault(`gave ${MAX_EMPTY_PAGES} empty pages in a row`);

      const listed = await this.#sourcePage(page, this.cursor);
      if (!listed && steps.length === 0) return undefined;
      if (listed?.children.length) empty = 0;
      this.cursor = await this.#takeFromSource(page, listed ?? { children: [] }, this.cursor, steps);
    }

    if (this.cursor?.phase === "mounts") await this.#takeSteps(page, steps);
    return page;
  }

  async #sourcePage(into: ListedPage, { token, limit }: ListingCursor): Promise<CheckedPage | undefined> {
    const { mount, sourcePath } = this.place;
    const { freshness, hints } = this.options;
    const { value, status } = this.#held
      ? { value: this.#held.page, status: this.#held.status }
      : await mount.cache.list(sourcePath, { limit, token, ...hints }, this.context.call, freshness);

    this.#held = value && { page: value, status };
    into.cache = worseStatus(into.cache, status);
    return value;
  }

  /** Returns the cursor after what was taken. */
  async #takeFromSource(
    into: ListedPage,
    { children, next }: CheckedPage,
    cursor: ListingCursor,
    mountSteps: readonly Segment[],
  ): Promise<ListingCursor> {
    let done = positionIn(children, cursor);
    while (done < children.length && into.room > 0) {
      const likelyRoom = Math.max(this.#capacity - into.children.length, 1);
      const count = children[done]?.document ? into.room : Math.min(into.room, likelyRoom);
      done += await this.#takeGroup(into, children.slice(done, done + count), mountSteps);
      this.#capacity = into.capacity ?? this.#capacity;
    }
    if (done < children.length) return { ...cursor, ...markIn(children, done) };

    this.#held = undefined;
    const limit = this.options.size;
    if (next === undefined) return { phase: "mounts", limit, done: 0, pages: 0 };

    // Brent's method: comparing with the token at each power of two finds a circle of any length.
    const pages = cursor.pages + 1;
    if (digest(next) === cursor.seen) throw this.#fault("repeats its page tokens");
    const seen = Number.isInteger(Math.log2(pages)) ? digest(next) : cursor.seen;
    return { phase: "source", token: next, limit, done: 0, pages, seen };
  }

  /** Returns how many of the group were dealt with before the page filled up. */
  async #takeGroup(into: ListedPage, group: readonly CheckedChild[], mountSteps: readonly Segment[]) {
    const { call, builder } = this.context;
    const { path, sourcePath } = this.place;
    // Paths are built only when they are used, and that would be too late to fail.
    checkSegmentCount(Math.max(path.depth, sourcePath.depth) + 1);

    const { caller, workspace } = call;
    const visibilities = group.map((child): Visibility => {
      const { name, index } = child;
      if (mountSteps.length > 0 && sameSegment(child, mountSteps[countUpTo(mountSteps, child) - 1]))
        return "nothing";
      return caller.seesEverything ? "all" : caller.sees(workspace, path.descend({ name, index }));
    });

    const documents = await this.#documentsOf(into, group, visibilities);
    const { bypassCache, use } = this.options.freshness;
    const isHot = into.cache === "hit" && use !== "scan";
    const siblings = new Siblings(
      builder,
      this.place,
      await builder.parentKeysOf(this.place, documents, { bypassCache, use }),
      isHot,
    );

    const unfit = group.findIndex((child, i) => {
      const document = documents[i];
      if (!document || visibilities[i] === "nothing") return false;

      const shown = visibilities[i] === "all" ? document : nameAloneOf(document);
      return !into.add(new SourceChild(siblings, child, document, shown));
    });
    return unfit === -1 ? group.length : unfit;
  }

  /** Fetches the documents of the visible children that were listed by name alone. */
  async #documentsOf(
    into: ListedPage,
    group: readonly CheckedChild[],
    visibilities: readonly Visibility[],
  ): Promise<(CheckedDocument | undefined)[]> {
    const { mount, sourcePath } = this.place;
    const documents = group.map(({ document }) => document);
    const fetch = async ({ name, index }: CheckedChild, i: number): Promise<void> => {
      if (documents[i] || visibilities[i] === "nothing") return;

      const path = sourcePath.append([{ name, index }]);
      const { value, status } = await mount.cache.get(path, this.context.call, this.options.freshness);
      into.cache = worseStatus(into.cache, status);
      documents[i] = value;
    };

    if (documents.includes(undefined)) await Promise.all(group.map(fetch));
    return documents;
  }

  /** `steps` are in order, so the last one that was listed says where to go on. */
  async #takeSteps(into: ListedPage, steps: readonly Segment[]): Promise<void> {
    let last = this.cursor?.phase === "mounts" ? this.cursor.last : undefined;

    while (true) {
      // One more than there is room for tells whether another page follows.
      const wanted = this.#listedAfter(steps, last, into.room + 1);
      if (wanted.length === 0 || into.room === 0) {
        const limit = this.options.size;
        this.cursor = wanted.length === 0 ? undefined : { phase: "mounts", limit, pages: 0, done: 0, last };
        return;
      }

      const found = await Promise.all(wanted.slice(0, into.room).map((step) => this.#childAt(step)));
      const unfit = found.findIndex((child) => child && !into.add(child));
      last = markIn(wanted, unfit === -1 ? found.length : unfit).last ?? last;
    }
  }

  #listedAfter(steps: readonly Segment[], last: string | undefined, limit: number): Segment[] {
    const { lookup, mounts } = this.context;
    const listed: Segment[] = [];
    let position = last === undefined ? 0 : countUpTo(steps, parseSegment(last));

    for (let step = steps[position]; step && listed.length < limit; step = steps[++position]) {
      const path = this.place.path.descend(step);
      if (lookup.canSee(path) && !(this.options.staysInMount && mounts.at(path))) listed.push(step);
    }
    return listed;
  }

  /** The child may lie in another source, and a slow one must not delay this listing. */
  async #childAt(step: Segment): Promise<ListedChild | undefined> {
    const { mounts, lookup, builder, clock } = this.context;
    const place = mounts.place(this.place.path.descend(step));
    const isElsewhere = place.mount.source !== this.place.mount.source;

    const finding = lookup.find(place.path, this.options.freshness);
    const lookedUp = Promise.resolve(finding).then((found) => ({ found }));
    const awaited = isElsewhere ? waitForOtherSource(clock, place.mount.source, lookedUp) : lookedUp;
    const answer = await awaited.catch((error: unknown) => {
      if (!isElsewhere || hasKind(error, "cancelled", "deadline")) throw error;
    });
    if (answer && !answer.found) return undefined;

    const document = answer?.found?.document ?? BARE_FOLDER;
    return listedChild(await builder.node(place, document), place, document, !answer);
  }

  #fault(what: string): GraftwayError {
    const { name, settings } = this.place.mount.source;
    return new GraftwayError(
      "internal",
      `The source "${name}" (connector ${settings.connector}) ${what} for ${this.place.path}.`,
    );
  }
}

/** How many of the sorted segments are this one or come before it. */
function countUpTo(sorted: readonly Segment[], segment: Segment): number {
  return partitionPoint(sorted.length, (i) => compareSegments(sorted[i] ?? segment, segment) <= 0);
}
