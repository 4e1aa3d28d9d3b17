import type { CheckedDocument, CheckedPage } from "../../../connectors/sdk/checked-connector.js";
import type { PageRequest } from "../../../connectors/sdk/connector.js";
import type { WriteOperation } from "../../../connectors/sdk/write.js";
import type { Path } from "../../../model/path.js";

export interface Current {
  readonly path: Path;
  readonly document: CheckedDocument;
}

/** One source, past the cache and with a commit's writes so far applied. Paths are the source's. */
export interface SessionReader {
  get(path: Path): Promise<CheckedDocument | undefined>;
  locate(id: string): Promise<Path | undefined>;
  children(path: Path): AsyncIterable<Current>;
}

export interface Applied {
  readonly path: Path;
  readonly document: CheckedDocument | undefined;
  /** Follows the node through later writes. */
  readonly final: () => Promise<Current | undefined>;
}

export interface Session extends SessionReader {
  /** The etag that an existing node had before the commit. */
  etagBefore(current: Current): Promise<string>;
  apply(write: WriteOperation, before: CheckedDocument | undefined): Promise<Applied>;
}

const PAGE_SIZE = 100;

/** Every child in a connector's listing, with its path. */
export async function* listed(
  path: Path,
  list: (page: PageRequest) => Promise<CheckedPage | undefined>,
): AsyncGenerator<{ path: Path; document: CheckedDocument | undefined }> {
  let token: string | undefined;
  do {
    const page = await list({ limit: PAGE_SIZE, token });
    for (const { name, index, document } of page?.children ?? [])
      yield { path: path.child(name, index), document };
    token = page?.next;
  } while (token !== undefined);
}
