import type { CheckedDocument } from "../../../connectors/sdk/checked-connector.js";
import type { CacheStatus, Node } from "../../../model/node.js";
import { sizeOfNode } from "../../../model/value-size.js";
import type { Place } from "./mount-table.js";
import type { ShownNode } from "./shown-node.js";

/** A page stays under the 4 MiB that a gRPC client takes by default. */
export const MAX_PAGE_BYTES = 3 * 2 ** 20;

export interface ListedChild {
  readonly node: ShownNode;
  readonly place: Place;
  readonly document: CheckedDocument;
  /** A mount whose source did not answer in time. Its node is a bare folder. */
  readonly isPlaceholder: boolean;
  /** What the node takes on the wire, at most. */
  readonly bytes: number;
  /** The same as `node.leaf`, for which no node is built. */
  readonly isLeaf: boolean;
  /**
   * The node without what follows from the sibling before it: its path, its parent's key, and a key that is made of its
   * path. Undefined if they do not follow.
   */
  abbreviatedAfter?(previous: ListedChild): Node | undefined;
}

export function listedChild(
  node: ShownNode,
  place: Place,
  document: CheckedDocument,
  isPlaceholder = false,
): ListedChild {
  return { node, place, document, isPlaceholder, bytes: sizeOfNode(node), isLeaf: node.leaf };
}

/** Children, as many as fit a number and `MAX_PAGE_BYTES`. The first one always fits. */
export class ListedPage {
  readonly children: ListedChild[] = [];
  cache: CacheStatus = "hit";
  bytes = 0;

  /** How many more children may be added. */
  constructor(public room: number) {}

  /** Returns false if the child does not fit, and the page is then full. */
  add(child: ListedChild): boolean {
    const bytes = this.bytes + child.bytes;
    if (bytes > MAX_PAGE_BYTES && this.children.length > 0) {
      this.room = 0;
      return false;
    }

    this.children.push(child);
    this.bytes = bytes;
    this.room--;
    return true;
  }

  /** How many children of the size of these would fit on a page. */
  get capacity(): number | undefined {
    return this.bytes === 0 ? undefined : Math.ceil((this.children.length * MAX_PAGE_BYTES) / this.bytes);
  }
}

/** The status of an answer that is made of two. */
export function worseStatus(a: CacheStatus, b: CacheStatus): CacheStatus {
  return a === "stale" || b === "hit" ? a : b;
}
