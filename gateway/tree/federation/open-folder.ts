import { type GraftwayError, toError } from "../../../model/error.js";
import type { CacheStatus } from "../../../model/node.js";
import type { Source } from "../../sources/connections/source.js";
import { type ListedChild, type ListedPage, worseStatus } from "./listed-page.js";
import type { Listing } from "./listing.js";

/** Bytes of one walk's pages above which it fetches no page before it needs it. */
const MAX_HELD_BYTES = 8 * 2 ** 20;

/** What one walk holds in memory, which decides whether it may read ahead. */
export class ReadAhead {
  heldBytes = 0;

  /** Reading ahead leaves half of a source's calls to others, and to the page that the walk needs next. */
  isAllowedIn(source: Source): boolean {
    return this.heldBytes < MAX_HELD_BYTES && source.calls + 1 <= source.settings.maxCalls / 2;
  }
}

/** The children of one node that a walk has fetched and not yet visited, and the page that is on its way. */
export class OpenFolder {
  /** Those from `position` on are still to be visited. */
  children: readonly ListedChild[] = [];
  position = 0;
  cache: CacheStatus = "hit";
  /** Why the listing ended early, if it did. */
  failure: GraftwayError | undefined;
  isGone = false;

  /** The page on its way. It never rejects, since the walk may end without waiting for it. */
  #fetching: Promise<ListedPage | GraftwayError | undefined> | undefined;
  #hasEnded = false;
  #bytes = 0;

  constructor(
    readonly listing: Listing,
    private readonly readAhead: ReadAhead,
  ) {
    this.#fetching = this.#fetch();
  }

  /** The last child of a page waits for the next page, which tells whether it is the last of all. */
  get needsPage(): boolean {
    return !this.#hasEnded && this.children.length - this.position < 2;
  }

  get isAtEnd(): boolean {
    return this.#hasEnded && this.position === this.children.length;
  }

  /** Takes in the next page, and asks for the one after it. */
  async turnPage(): Promise<true> {
    const page = await (this.#fetching ?? this.#fetch());
    this.#fetching = undefined;
    this.release();

    if (page instanceof Error) this.failure = page;
    else if (!page) this.isGone = true;
    else {
      this.children = this.children.slice(this.position).concat(page.children);
      this.position = 0;
      this.cache = worseStatus(this.cache, page.cache);
      this.#bytes = page.bytes;
    }

    this.#hasEnded = this.failure !== undefined || this.isGone || !this.listing.cursor;
    if (!this.#hasEnded && this.readAhead.isAllowedIn(this.listing.place.mount.source))
      this.#fetching = this.#fetch();
    return true;
  }

  /** The page in hand has been visited. */
  release(): void {
    this.readAhead.heldBytes -= this.#bytes;
    this.#bytes = 0;
  }

  async #fetch(): Promise<ListedPage | GraftwayError | undefined> {
    try {
      const page = await this.listing.next();
      this.readAhead.heldBytes += page?.bytes ?? 0;
      return page;
    } catch (error) {
      return toError(error);
    }
  }
}
