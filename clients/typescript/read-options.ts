import type { CacheStatus } from "../../model/node.js";
import type { CallOptions } from "./options.js";
import type { Node } from "./values.js";

export interface GetOptions extends CallOptions {
  /** Accept nothing cached longer ago, in milliseconds. 0 goes to the source. */
  readonly maxAge?: number;
  /** Keep a whole double as `double(5)` rather than `5`, so that writing it back keeps its type. */
  readonly exact?: boolean;
  /** `false` accepts a node of over 4 MiB without its largest properties. */
  readonly whole?: boolean;
}

export interface ListOptions extends GetOptions {
  /** The most nodes on a page. The gateway may send fewer. */
  readonly pageSize?: number;
  /** The `nextPageToken` of an earlier page, to go on from there. */
  readonly pageToken?: string;
}

export interface Page {
  readonly nodes: readonly Node[];
  /** Absent on the last page. */
  readonly nextPageToken?: string;
  readonly cache: CacheStatus;
}
