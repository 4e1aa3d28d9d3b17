import { type GraftwayError, isAbsence, toError } from "../../model/error.js";
import type { GraftwayClient } from "../typescript/client.js";
import type { ListOptions, Page } from "../typescript/reader.js";
import type { Node } from "../typescript/values.js";

export interface Visit {
  readonly node: Node;
  /** For each level from the top down to this node, whether it is the last of its siblings. */
  readonly lasts: readonly boolean[];
}

export interface WalkOptions extends ListOptions {
  readonly depth: number;
  /** A node whose children could not be listed. The walk goes on unless this throws. */
  readonly onError: (error: GraftwayError) => void;
}

/** How many siblings' children are asked for at once. */
const AHEAD = 16;

type Listing = Promise<Page | GraftwayError>;

/** A subtree, parents first and siblings in their order, in memory that does not grow with its size. */
export async function* walk(client: GraftwayClient, top: Node, options: WalkOptions): AsyncGenerator<Visit> {
  const list = (node: Node, pageToken?: string): Listing =>
    client.page(node.path, { ...options, pageToken }).catch((error: unknown) => toError(error));
  const open = (node: Node, level: number): Listing | undefined =>
    level < options.depth && !node.leaf ? list(node) : undefined;

  async function* visit(node: Node, lasts: boolean[], listing: Listing | undefined): AsyncGenerator<Visit> {
    yield { node, lasts };

    while (listing) {
      const page = await listing;
      if (page instanceof Error) {
        // A node that vanished during the walk has no children, which is no fault.
        if (!isAbsence(page)) options.onError(page);
        return;
      }

      listing = page.nextPageToken === undefined ? undefined : list(node, page.nextPageToken);
      const last = (await isEnd(listing)) ? page.nodes.at(-1) : undefined;
      for (let start = 0; start < page.nodes.length; start += AHEAD) {
        const group = page.nodes.slice(start, start + AHEAD);
        const listings = group.map((child) => open(child, lasts.length + 1));
        for (const [i, child] of group.entries())
          yield* visit(child, [...lasts, child === last], listings[i]);
      }
    }
  }

  yield* visit(top, [], open(top, 0));
}

/** A source may give a page token and then an empty page. */
async function isEnd(next: Listing | undefined): Promise<boolean> {
  const page = await next;
  return !page || page instanceof Error || (page.nodes.length === 0 && page.nextPageToken === undefined);
}
