import type { CheckedDocument } from "../../../connectors/sdk/checked-connector.js";
import type { CacheStatus } from "../../../model/node.js";
import type { Path } from "../../../model/path.js";
import type { AnswerKind } from "./answer-kinds.js";
import type { SharedLoad } from "./shared-load.js";

/** What the source said, `undefined` being an absence, and how the cache came by it. */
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
}

/** A document that was found by its id. */
export interface Identified {
  readonly path: Path;
  readonly document: CheckedDocument;
  readonly status: CacheStatus;
}

export interface Question<T> {
  readonly kind: AnswerKind<T>;
  readonly path: Path;
  readonly ask: (signal: AbortSignal) => Promise<T | undefined>;
}

export interface Stored<T> extends Answer<T> {
  /** When the load began: the answer is no older than that. */
  readonly time: number;
  /** The document's own TTL, if it has one. */
  readonly ttl: number | undefined;
  readonly size: number;
  readonly question: Question<T>;
}

/** One question to a source: its last answer, and the load under way. Once evicted, it is never used again. */
export interface Entry<T> {
  stored: Stored<T> | undefined;
  load: SharedLoad<T | undefined> | undefined;
  isEvicted: boolean;
  /** Takes the entry out of the index that leads to it. */
  readonly unlink: () => void;
}
