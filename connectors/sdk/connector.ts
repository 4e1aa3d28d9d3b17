import type { ByteRange } from "../../model/binary.js";
import type { Change } from "../../model/change.js";
import type { Path } from "../../model/path.js";
import type { Scope } from "../../model/scope.js";
import type { PropertiesInput } from "../../model/value-input.js";
import type { SearchRequest, SearchResult } from "./search.js";
import type { WriteOperation, WriteResult } from "./write.js";

export type Awaitable<T> = T | Promise<T>;

/**
 * An open source. Two methods are required; having another is having that capability.
 *
 * Paths are absolute within the source, and valid. Absent is `undefined`. Failure is an exception: a
 * GraftwayError keeps its kind, and anything else means that the source is unavailable. The gateway adds
 * caching, deadlines, retries, paging limits and access checks, so a connector has none of them.
 */
export interface Connector {
  /** One document. The gateway also gets the root to learn whether the source is up. */
  get(path: Path, signal: AbortSignal): Awaitable<Document | undefined>;

  /** A page of children in a stable order, or all of them as an array. A leaf has none; it is not absent. */
  list(path: Path, page: PageRequest, signal: AbortSignal): Awaitable<Page | readonly Child[] | undefined>;

  /** The current path of a document's `id`. Without it, ids are ignored and keys are paths. */
  locate?(id: string, signal: AbortSignal): Awaitable<Path | undefined>;

  /**
   * For a source in which one document can have several paths: the path with every link followed, the last
   * segment included. The path need not exist: the part that exists is resolved, and the rest is appended.
   * A path with no link, or through a link that the source hides, is its own answer.
   */
  realPath?(path: Path, signal: AbortSignal): Awaitable<Path>;

  /** Several documents in one round trip, in the order asked. */
  getMany?(paths: readonly Path[], signal: AbortSignal): Awaitable<readonly (Document | undefined)[]>;

  /** The bytes of a binary property, all from one version. Inline binaries are served without it. */
  read?(path: Path, property: string, range: ByteRange, signal: AbortSignal): Awaitable<Bytes | undefined>;

  /** Applies operations in order, durably, and stops at the first that fails. */
  write?(
    operations: readonly WriteOperation[],
    signal: AbortSignal,
  ): Awaitable<readonly WriteResult[] | undefined>;

  /** Whether `write` would apply this batch all or nothing. Without it, only a single operation is. */
  isAtomic?(operations: readonly WriteOperation[]): Awaitable<boolean>;

  /**
   * Set it if a `write` that stops part of the way gives the number of operations that it stored as `applied` in
   * its error's metadata. The gateway may then send unrelated commits together though the batch is not atomic.
   */
  readonly countsApplied?: boolean;

  /**
   * Which of these properties the document at `path` can store; mixins go by the name `jcr:mixinTypes`.
   * The gateway keeps the others beside the node. Without it, the source stores them all.
   */
  holds?(path: Path, properties: readonly string[]): Awaitable<readonly string[]>;

  /**
   * Reports changes in a scope, its own writes included, until the signal aborts. It resolves once no later
   * change can be missed. Throwing a `refused` error says that this source can never be watched.
   */
  watch?(scope: Scope, listener: WatchListener, signal: AbortSignal): Awaitable<void>;

  /** Set it if watching costs per folder: the gateway then watches only the scopes in use, not the root. */
  readonly watchesOnDemand?: boolean;

  /** A superset of the matches in a scope, or `undefined` to let the gateway walk it. */
  search?(request: SearchRequest, signal: AbortSignal): Awaitable<SearchResult | undefined>;

  close?(): Awaitable<void>;
}

export interface Document {
  /** The primary type. Default: `nt:unstructured`. */
  readonly type?: string;
  readonly mixins?: readonly string[];
  readonly properties?: PropertiesInput;
  /** Stays the same when the document moves. It needs `locate`. */
  readonly id?: string;
  /** The parent's `id`. Optional: it saves the gateway a `get`. */
  readonly parentId?: string;
  /** Changes whenever the document does. Without it, the etag is a hash of the content. */
  readonly version?: string;
  /** How long to cache this document, in milliseconds, in place of the source's TTL. */
  readonly ttl?: number;
  /** False keeps this document, but not its children, out of query results. */
  readonly queryable?: boolean;
  /** True promises that this document can never have children, so a walk need not list it. */
  readonly leaf?: boolean;
}

/** What the gateway will not use of a page's documents. A connector may save that work, or ignore these. */
export interface ListHints {
  /**
   * Only these properties are wanted. A document that leaves others out must keep its `version`, unless this is
   * empty: then no version is used either.
   */
  readonly properties?: readonly string[];
  /** No reply has room for a property of more bytes than this. A child may name one in `omitted` instead. */
  readonly maxPropertySize?: number;
}

export interface PageRequest extends ListHints {
  /** How many children are wanted. More are accepted: the gateway cuts the page itself. */
  readonly limit: number;
  /** The `next` of the page before. It has been through a client, so check it. */
  readonly token?: string;
}

export interface Page {
  readonly children: readonly Child[];
  /** Absent on the last page. */
  readonly next?: string;
}

/** A name alone, which the gateway will `get`, or a whole document where that is free. */
export type Child = string | ChildDocument;

export interface ChildDocument extends Document {
  readonly name: string;
  readonly index?: number;
  /** The properties that were left out for their size. It needs a `maxPropertySize` in the request, and a `version`. */
  readonly omitted?: readonly string[];
}

export type Bytes = Uint8Array | AsyncIterable<Uint8Array>;

export interface WatchListener {
  /**
   * `isOwn` promises that a `write` of this connector made the change, and succeeded. Without it, the gateway reads
   * the document to tell its own commits from outside changes.
   */
  change(change: Change, isOwn?: boolean): void;
  /** The watch has ended and changes may be missed. The gateway starts another after a pause. */
  fail(error: unknown): void;
}
