import type { CheckedDocument } from "../../../connectors/sdk/checked-connector.js";
import type { Awaitable, ListHints } from "../../../connectors/sdk/connector.js";
import { Binary, type ByteRange } from "../../../model/binary.js";
import { GraftwayError } from "../../../model/error.js";
import { LOCAL } from "../../../model/key.js";
import { type CacheStatus, CONTENT, DATA } from "../../../model/node.js";
import type { Path } from "../../../model/path.js";
import { propertyOf } from "../../../model/value.js";
import type { Call } from "../../base/call.js";
import type { Clock } from "../../base/clock.js";
import { andThen } from "../../base/waiting.js";
import { type Freshness, UNCACHED } from "../../sources/cache/entry.js";
import { cachedContent, contentOf, type PropertyContent, throughCache } from "./content.js";
import type { ListedChild } from "./listed-page.js";
import { Listing, type ListingContext } from "./listing.js";
import { Lookup, visiblePlace } from "./lookup.js";
import type { Mount, MountTable, Place } from "./mount-table.js";
import { NodeBuilder } from "./node-builder.js";
import { pageSizeOf, parsePageToken, printPageToken } from "./page-token.js";
import type { ShownNode } from "./shown-node.js";
import { Walk, type WalkBatch, type WalkOptions } from "./walk.js";

/** A node, with where it comes from. */
export interface TreeNode {
  readonly node: ShownNode;
  readonly place: Place;
  /** Whole, even where the caller sees only the node's name: show clients `node`, never this. */
  readonly document: CheckedDocument;
}

export interface FoundNode extends TreeNode {
  readonly cache: CacheStatus;
}

export interface ListOptions extends Freshness, Pick<ListHints, "maxPropertySize"> {
  /** Default 100; more than 10,000 is taken as 10,000. */
  readonly pageSize?: number;
  readonly pageToken?: string;
}

export interface ChildPage {
  readonly children: readonly ListedChild[];
  readonly nextPageToken: string | undefined;
  readonly cache: CacheStatus;
}

/**
 * One workspace's tree as one caller sees it. Every read of a node goes through here, so projections and
 * read access apply to all of them. Paths are canonical, or identifier paths, which is how keys are passed.
 */
export class Tree {
  readonly #context: ListingContext;

  constructor(
    readonly mounts: MountTable,
    readonly call: Call,
    clock: Clock,
    private readonly isBrief = false,
  ) {
    const lookup = new Lookup(mounts, call);
    const builder = new NodeBuilder(mounts, call, clock, { isBrief });
    this.#context = { mounts, call, clock, lookup, builder };
  }

  /** The same tree for a scan: its nodes have an empty `etag` and `parentKey`. */
  brief(): Tree {
    return new Tree(this.mounts, this.call, this.#context.clock, true);
  }

  async find(path: Path, freshness: Freshness = {}): Promise<FoundNode | undefined> {
    return this.#find(path, freshness);
  }

  async get(path: Path, freshness: Freshness = {}): Promise<FoundNode> {
    return this.getAtOnce(path, freshness);
  }

  /** As `get`, but what is cached comes without a promise, and a failure may be thrown as well as rejected. */
  getAtOnce(path: Path, freshness: Freshness): Awaitable<FoundNode> {
    return andThen(this.#find(path, freshness), (found) => found ?? this.#refuseMiss(path));
  }

  /** Resolves a key to its path. Any other path is returned unchanged, whether or not a node is there. */
  async pathOf(path: Path): Promise<Path> {
    return path.identifier === undefined ? path : (await this.get(path)).node.path;
  }

  /** The oldest place at which the caller sees a path of a source. */
  placeOf(source: string, sourcePath: Path): Place | undefined {
    return visiblePlace(this.call, this.mounts, source, sourcePath);
  }

  async list(target: Path, options: ListOptions = {}): Promise<ChildPage> {
    const { pageToken, maxPropertySize, maxAge, bypassCache } = options;
    const freshness: Freshness = { maxAge, bypassCache, use: pageToken ? "scan" : "listing" };
    const size = pageSizeOf(options.pageSize);
    const path = await this.pathOf(target);
    const from = pageToken ? parsePageToken(path, pageToken) : undefined;
    const listing = new Listing(
      this.#context,
      this.mounts.place(path),
      { size, freshness, hints: { maxPropertySize } },
      from,
    );
    const page = await listing.next();
    if (!page) throw await this.#context.lookup.explainMiss(path);

    const { children, cache } = page;
    return { children, nextPageToken: listing.cursor && printPageToken(path, listing.cursor), cache };
  }

  /**
   * The nodes below a path or key, in batches. Each node comes before its children, and siblings come in their order.
   * By default it reads the sources themselves and leaves the cache alone, and whatever it cannot read is an error.
   */
  async *walk(target: Path, options: WalkOptions = {}): AsyncGenerator<WalkBatch> {
    const { mounts, call, clock } = this.#context;
    const builder = new NodeBuilder(mounts, call, clock, {
      isBrief: this.isBrief,
      properties: options.properties,
    });
    yield* new Walk({ ...this.#context, builder }, options).batches(await this.pathOf(target));
  }

  /** A document that a source found by itself, as a node; undefined if the mount hides it or the caller may not read it. */
  present(mount: Mount, sourcePath: Path, document: CheckedDocument): Awaitable<TreeNode | undefined> {
    const path = this.mounts.pathThrough(mount, sourcePath);
    if (!path || this.call.caller.sees(this.call.workspace, path) !== "all") return undefined;

    const place = { mount, path, sourcePath };
    return andThen(this.#context.builder.node(place, document), (node) => ({ node, place, document }));
  }

  /**
   * A file's bytes may lie in its `jcr:content` child, as in JCR. Only a caller that gives a `maxAge` may get the bytes
   * of a mounted source from the cache alone.
   */
  async read(
    path: Path,
    property = DATA,
    range: ByteRange = { offset: 0 },
    freshness: Freshness = {},
  ): Promise<PropertyContent> {
    const { offset, length = 0 } = range;
    if (offset < 0 || length < 0)
      throw new GraftwayError("invalid", "The offset and the length cannot be negative.");

    let found = await this.getAtOnce(path, freshness);
    if (property === DATA && propertyOf(found.node.properties, DATA) === undefined) {
      found = (await this.find(found.node.path.child(CONTENT), freshness)) ?? found;
    }
    const value = propertyOf(found.node.properties, property);
    const isStreamed = value instanceof Binary && !value.data;
    if (isStreamed && found.cache === "hit" && found.place.mount.source.name !== LOCAL) {
      const cached = freshness.maxAge === undefined ? undefined : cachedContent(found, property, range);
      if (cached) return cached;

      // Bytes that come from the source must come with the size and version that they have there now.
      found = await this.get(found.node.path, UNCACHED);
    }
    const content = contentOf(this.call, found.place, found.node, property, range);
    const mayCache = isStreamed && found.cache !== "stale" && !freshness.bypassCache;
    return mayCache ? throughCache(this.call, content, found, property, range) : content;
  }

  #find(path: Path, freshness: Freshness): Awaitable<FoundNode | undefined> {
    const { lookup, builder } = this.#context;
    return andThen(lookup.find(path, freshness), (located) => {
      if (!located) return undefined;

      const { place, document, cache } = located;
      return andThen(builder.node(place, document), (node) => ({ node, place, document, cache }));
    });
  }

  async #refuseMiss(path: Path): Promise<never> {
    throw await this.#context.lookup.explainMiss(path);
  }
}
