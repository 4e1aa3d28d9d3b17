import type { CheckedDocument } from "../../../connectors/sdk/checked-connector.js";
import type { CacheStatus } from "../../../model/node.js";
import type { Path } from "../../../model/path.js";
import type { AnswerKind } from "./answer-kinds.js";
import type { SharedLoad } from "./shared-load.js";

/** A source's answer (`undefined` if the thing is absent), and whether it came from the cache. */
export interface Answer<T> {
  readonly value: T | undefined;
  readonly status: CacheStatus;
}

/** How fresh an answer must be. */
export interface Freshness {
  /** In milliseconds; it tightens the TTL. 0 goes to the source. */
  readonly maxAge?: number;
  /** Ask the source and keep nothing, as a scan should. */
  readonly bypassCache?: boolean;
  /**
   * What either of these brings into the cache is on probation. A `listing` promotes what it finds there, as any
   * other read does. A `scan` does not, because it passes everything in turn.
   */
  readonly use?: "listing" | "scan";
}

/** For scans, copies and checks, which must see the source as it is and must not flush the cache. */
export const UNCACHED: Freshness = { bypassCache: true };

/** A document that was found by its id. */
export interface LocatedDocument {
  readonly path: Path;
  readonly document: CheckedDocument;
  readonly status: CacheStatus;
}

export interface SourceRead<T> {
  readonly kind: AnswerKind<T>;
  readonly path: Path;
  readonly ask: (signal: AbortSignal) => Promise<T | undefined>;
}

export interface CachedAnswer<T> extends Answer<T> {
  /** When the load began: the answer is no older than that. */
  readonly time: number;
  /** The document's own TTL, if it has one. */
  readonly ttl: number | undefined;
  readonly size: number;
  readonly id: string | undefined;
  readonly read: SourceRead<T>;
}

/** One read of a source: its last answer, and the load under way. Once evicted, an entry is never used again. */
export interface CacheEntry<T> {
  stored: CachedAnswer<T> | undefined;
  load: SharedLoad<T | undefined> | undefined;
  isEvicted: boolean;
  /** Takes the entry out of the index that leads to it. */
  readonly unlink: () => void;
}
