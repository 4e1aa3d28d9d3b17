import type { CheckedDocument, CheckedPage } from "../../connectors/sdk/checked-connector.js";
import type { PageRequest } from "../../connectors/sdk/connector.js";
import type { Path } from "../../model/path.js";

/** A document with its path in its source. */
export interface SourceNode {
  readonly path: Path;
  readonly document: CheckedDocument;
}

const PAGE_SIZE = 100;

/** Every child in a connector's listing, with its path. */
export async function* listAll(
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
