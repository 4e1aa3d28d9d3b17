import type { Path } from "./path.js";
import type { Properties } from "./value.js";

export const FOLDER = "nt:folder";
export const FILE = "nt:file";
export const UNSTRUCTURED = "nt:unstructured";

export const DATA = "jcr:data";
export const MIME_TYPE = "jcr:mimeType";
export const LAST_MODIFIED = "jcr:lastModified";
/** The child in which imported JCR files keep their bytes. */
export const CONTENT = "jcr:content";

export const DEFAULT_WORKSPACE = "default";

/** A node as clients see it. Its children are paged separately. */
export interface Node {
  readonly key: string;
  readonly path: Path;
  readonly name: string;
  /** Empty for the root. */
  readonly parentKey: string;
  readonly primaryType: string;
  readonly mixinTypes: readonly string[];
  readonly properties: Properties;
  readonly etag: string;
  /** True if it is known to have no children. */
  readonly leaf?: boolean;
}

export type CacheStatus = "hit" | "miss" | "stale";
