import type { CheckedDocument } from "../../../connectors/sdk/checked-connector.js";
import type { Node } from "../../../model/node.js";
import type { Path } from "../../../model/path.js";
import type { Properties } from "../../../model/value.js";

/** A document as it shows at one place of the tree. */
export class ShownNode implements Node {
  readonly key: string;
  readonly path: Path;
  readonly name: string;
  readonly primaryType: string;
  readonly mixinTypes: readonly string[];
  readonly properties: Properties;
  readonly parentKey: string;
  readonly etag: string;
  readonly leaf: boolean;
  /** What the source left out of a listing, because no reply would have had room for it. */
  readonly omittedProperties: readonly string[] | undefined;
  #encoded: Buffer | undefined;

  constructor(
    {
      key,
      path,
      leaf,
      parentKey,
      etag,
      properties,
    }: Required<Omit<Node, "name" | "primaryType" | "mixinTypes">>,
    document: CheckedDocument,
    /** Whether the cache keeps the node beside its document, so that its bytes are worth keeping too. */
    readonly isKept: boolean,
  ) {
    this.key = key;
    this.path = path;
    this.name = path.name;
    this.primaryType = document.type;
    this.mixinTypes = document.mixins;
    this.properties = properties;
    this.parentKey = parentKey;
    this.etag = etag;
    this.leaf = leaf;
    this.omittedProperties = document.omitted;
  }

  /** The node's bytes on the wire. They are made once, and live as long as the cache keeps the document. */
  get encoded(): Buffer | undefined {
    return this.#encoded;
  }

  set encoded(bytes: Buffer | undefined) {
    this.#encoded = bytes;
  }
}
