import type { CheckedDocument } from "../../../connectors/sdk/checked-connector.js";
import type { WriteOperation } from "../../../connectors/sdk/write.js";
import type { Path } from "../../../model/path.js";
import type { SourceNode } from "../../base/paging.js";

/** One source, past the cache and with a commit's writes so far applied. Paths are the source's. */
export interface SessionReader {
  get(path: Path): Promise<CheckedDocument | undefined>;
  locate(id: string): Promise<Path | undefined>;
  children(path: Path): AsyncIterable<SourceNode>;
}

export interface Applied {
  readonly path: Path;
  readonly document: CheckedDocument | undefined;
  /** Follows the node through later writes. */
  readonly final: () => Promise<SourceNode | undefined>;
}

export interface Session extends SessionReader {
  /** The etag that an existing node had before the commit. */
  etagBefore(current: SourceNode): Promise<string>;
  apply(write: WriteOperation, before: CheckedDocument | undefined): Promise<Applied>;
}
