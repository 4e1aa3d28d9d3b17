import type { CheckedDocument } from "../../../connectors/sdk/checked-connector.js";
import type { Node } from "../../../model/node.js";
import type { Path } from "../../../model/path.js";
import type { Properties } from "../../../model/value.js";
import { etagOf, keyOfDocument } from "../../sources/connections/document.js";
import type { MountTable, Place } from "./mount-table.js";

/** A document as it shows at one place of the tree. */
export class ShownNode implements Node {
  readonly key: string;
  readonly path: Path;
  readonly name: string;
  readonly primaryType: string;
  readonly mixinTypes: readonly string[];
  readonly properties: Properties;
  readonly leaf: boolean;
  #encoded: Buffer | undefined;

  constructor(
    mounts: MountTable,
    { mount, path, sourcePath }: Place,
    document: CheckedDocument,
    readonly parentKey: string,
    readonly etag = etagOf(document),
  ) {
    this.key = keyOfDocument(mount.source.name, sourcePath, document);
    this.path = path;
    this.name = path.name;
    this.primaryType = document.type;
    this.mixinTypes = document.mixins;
    this.properties = document.properties;
    this.leaf = document.leaf === true && mounts.stepsFrom(path).length === 0;
  }

  /** The node's bytes on the wire. They are made once, and live as long as the cache keeps the document. */
  encodedBy(encode: (node: Node) => Buffer): Buffer {
    return (this.#encoded ??= encode(this));
  }
}
