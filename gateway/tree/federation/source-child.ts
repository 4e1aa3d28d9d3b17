import type { CheckedDocument } from "../../../connectors/sdk/checked-connector.js";
import { printKey } from "../../../model/key.js";
import type { Node } from "../../../model/node.js";
import { Path } from "../../../model/path.js";
import type { Segment } from "../../../model/segment.js";
import { sizeOfValue } from "../../../model/value-size.js";
import type { ListedChild } from "./listed-page.js";
import type { Place } from "./mount-table.js";
import type { NodeBuilder } from "./node-builder.js";
import type { ShownNode } from "./shown-node.js";

const NO_PATH = Path.fromSegments([], false);
/** For a node's tags and lengths, its sibling index, and an etag that is a hash. */
const NODE_OVERHEAD = 200;
const MIXIN_OVERHEAD = 7;

/** What the children on one page of a source share. */
export class Siblings {
  /** The characters that each child's path and key have from the parent. */
  readonly sharedLength: number;

  constructor(
    readonly builder: NodeBuilder,
    readonly parent: Place,
    readonly parentKeyOf: (child: CheckedDocument) => string,
    /** Nodes are kept beside their documents only for a hot page, since most of what is listed is listed once. */
    readonly isHot: boolean,
  ) {
    const { mount, path, sourcePath } = parent;
    this.sharedLength = path.toString().length + mount.source.name.length + sourcePath.toString().length;
  }

  placeOf({ name, index }: Segment): Place {
    const { mount, path, sourcePath } = this.parent;
    const step = { name, index };
    return { mount, path: path.descend(step), sourcePath: sourcePath.descend(step) };
  }
}

/** A child that a source listed, and that no mount lies below. Its paths and its node are built when they are used. */
export class SourceChild implements ListedChild {
  readonly bytes: number;
  #place: Place | undefined;
  #node: ShownNode | undefined;

  constructor(
    private readonly siblings: Siblings,
    private readonly segment: Segment,
    readonly document: CheckedDocument,
    /** The part of the document that the caller may see. */
    private readonly shown: CheckedDocument,
  ) {
    const { type, mixins, id = "", version = "" } = shown;
    let length = siblings.sharedLength + 3 * segment.name.length + type.length + id.length + version.length;
    length += siblings.parentKeyOf(document).length;
    for (const mixin of mixins) length += MIXIN_OVERHEAD + mixin.length;
    // A character takes up to three bytes.
    this.bytes = NODE_OVERHEAD + 3 * length + sizeOfValue(siblings.builder.propertiesOf(shown));
  }

  get isPlaceholder(): false {
    return false;
  }

  get isLeaf(): boolean {
    return this.shown.leaf === true;
  }

  get place(): Place {
    return (this.#place ??= this.siblings.placeOf(this.segment));
  }

  get node(): ShownNode {
    if (this.#node) return this.#node;

    const { siblings, document, shown } = this;
    const { builder, parent, isHot, parentKeyOf } = siblings;
    const isKept = isHot && shown === document && builder.mayKeep(document);
    const known = isKept ? parent.mount.nodes.get(document) : undefined;
    return (this.#node = known ?? builder.build(this.place, shown, parentKeyOf(document), isKept));
  }

  abbreviatedAfter(previous: ListedChild): (Node & Pick<ShownNode, "omittedProperties">) | undefined {
    const { siblings, segment, document, shown } = this;
    const { name, index } = segment;
    const { id } = shown;
    const isSibling = previous instanceof SourceChild && previous.siblings === siblings;
    if (!isSibling || previous.document.parentId !== document.parentId) return undefined;

    const isPathPlain = index === 1 && !name.endsWith("]");
    const isKeyClear = id !== undefined || previous.shown.id === undefined;
    if (!isPathPlain || !isKeyClear) return undefined;

    return {
      key: id === undefined ? "" : printKey({ source: siblings.parent.mount.source.name, id }),
      path: NO_PATH,
      name,
      parentKey: "",
      primaryType: shown.type,
      mixinTypes: shown.mixins,
      etag: siblings.builder.etagOf(shown),
      properties: siblings.builder.propertiesOf(shown),
      omittedProperties: shown.omitted,
      leaf: this.isLeaf,
    };
  }
}
