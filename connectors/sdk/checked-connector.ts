import type { ByteRange } from "../../model/binary.js";
import type { Path } from "../../model/path.js";
import type { Scope } from "../../model/scope.js";
import type { Properties } from "../../model/value.js";
import type { Document, PageRequest, WatchListener } from "./connector.js";
import type { SearchRequest } from "./search.js";
import type { WriteOperation } from "./write.js";

/** A document with its defaults filled in and its values checked. */
export interface CheckedDocument extends Document {
  readonly type: string;
  readonly mixins: readonly string[];
  readonly properties: Properties;
  /** Only in a page that was asked for with a `maxPropertySize`. */
  readonly omitted?: readonly string[];
}

export interface ListRequest extends PageRequest {
  /** The page will not be cached, so the own tree may call a node that has no children now a `leaf`. */
  readonly isUncached?: boolean;
}

export interface CheckedChild {
  readonly name: string;
  readonly index: number;
  /** Absent if the connector listed the name alone. */
  readonly document?: CheckedDocument;
}

export interface CheckedPage {
  readonly children: readonly CheckedChild[];
  readonly next?: string;
}

export interface CheckedWrite {
  readonly path: Path;
  readonly document?: CheckedDocument;
  readonly version?: string;
}

export interface CheckedMatch {
  readonly path: Path;
  readonly document: CheckedDocument;
  readonly score?: number;
}

export interface CheckedSearch {
  readonly exact: boolean;
  /** The own tree's may turn false on the way. The matches that are left then come after those that have gone. */
  readonly ordered: boolean;
  readonly description?: string;
  readonly matches: AsyncIterable<CheckedMatch>;
}

/** A connector as its hosts use it: always asynchronous, with one shape for each result. */
export interface CheckedConnector {
  readonly get: (path: Path, signal: AbortSignal) => Promise<CheckedDocument | undefined>;
  readonly list: (path: Path, page: ListRequest, signal: AbortSignal) => Promise<CheckedPage | undefined>;
  readonly locate?: (id: string, signal: AbortSignal) => Promise<Path | undefined>;
  readonly realPath?: (path: Path, signal: AbortSignal) => Promise<Path>;
  readonly getMany?: (
    paths: readonly Path[],
    signal: AbortSignal,
  ) => Promise<(CheckedDocument | undefined)[]>;
  readonly read?: (
    path: Path,
    property: string,
    range: ByteRange,
    signal: AbortSignal,
  ) => Promise<AsyncIterable<Uint8Array> | undefined>;
  readonly write?: (operations: readonly WriteOperation[], signal: AbortSignal) => Promise<CheckedWrite[]>;
  readonly isAtomic?: (operations: readonly WriteOperation[]) => Promise<boolean>;
  readonly countsApplied?: boolean;
  readonly holds?: (path: Path, properties: readonly string[]) => Promise<readonly string[]>;
  readonly watch?: (scope: Scope, listener: WatchListener, signal: AbortSignal) => Promise<void>;
  readonly watchesOnDemand?: boolean;
  readonly search?: (request: SearchRequest, signal: AbortSignal) => Promise<CheckedSearch | undefined>;
  readonly close?: () => Promise<void>;
}
