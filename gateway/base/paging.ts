import type { CheckedDocument, CheckedPage } from "../../connectors/sdk/checked-connector.js";
import type { PageRequest } from "../../connectors/sdk/connector.js";
import type { Path } from "../../model/path.js";

/** A document with its path in its source. */
export interface SourceNode {
  readonly path: Path;
  readonly document: CheckedDocument;
}

const PAGE_SIZE = 100;

/** Every page of a listing, each fetched when it is wanted. It ends at a page that is missing or has no next token. */
export async function* pages<Page, Token = string>(
  fetch: (token: Token | undefined) => Promise<Page | undefined>,
  nextTokenOf: (page: Page) => Token | undefined,
): AsyncGenerator<Page> {
  let token: Token | undefined;
  do {
    const page = await fetch(token);
    if (page === undefined) return;

    yield page;
    token = nextTokenOf(page);
  } while (token !== undefined);
}

/** Every child in a connector's listing, with its path. */
export async function* listAll(
  path: Path,
  list: (page: PageRequest) => Promise<CheckedPage | undefined>,
): AsyncGenerator<{ path: Path; document: CheckedDocument | undefined }> {
  const pageAt = (token?: string) => list({ limit: PAGE_SIZE, token });
  for await (const { children } of pages(pageAt, (page) => page.next)) {
    for (const { name, index, document } of children) yield { path: path.child(name, index), document };
  }
}
