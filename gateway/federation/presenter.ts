import type { CheckedDocument } from "../../connectors/sdk/checked-connector.js";
import type { Node } from "../../model/node.js";
import type { Path } from "../../model/path.js";
import type { Call } from "../call.js";
import type { Clock } from "../clock.js";
import { BARE_FOLDER, etagOf, keyOfDocument } from "../sources/document.js";
import type { MountTable, Place } from "./mount-table.js";
import { fromNeighbour } from "./patience.js";

/** Turns a source's document into the node that one caller sees at one place. */
export class Presenter {
  constructor(
    private readonly mounts: MountTable,
    private readonly call: Call,
    private readonly clock: Clock,
    /** Leaves out the etag and the parent's key, which cost a hash and a read through the cache. */
    private readonly isBrief = false,
  ) {}

  async node(place: Place, document: CheckedDocument): Promise<Node> {
    const { mount, path } = place;
    const isReadable = this.call.caller.sees(this.call.workspace, path) === "all";
    const shown = isReadable ? document : { ...BARE_FOLDER, id: document.id };
    if (this.isBrief) return this.#nodeOf(place, shown, "", "");
    if (!isReadable) return this.#nodeOf(place, shown, await this.#parentKey(place, document));

    const known = mount.nodes.get(document);
    if (known && document !== BARE_FOLDER) return known;

    const node = this.#nodeOf(place, document, await this.#parentKey(place, document));
    // The parent of a mount's root lies in another source, which may change by itself.
    if (path.depth > mount.path.depth && document !== BARE_FOLDER) mount.nodes.set(document, node);
    return node;
  }

  async #parentKey({ mount, path, sourcePath }: Place, document: CheckedDocument): Promise<string> {
    const { parent } = path;
    if (!parent) return "";

    if (path.depth === mount.path.depth) {
      const place = this.mounts.place(parent);
      const { source } = place.mount;
      const key = await fromNeighbour(this.clock, source, this.#keyAt(place)).catch(() => undefined);
      return key ?? keyOfDocument(source.name, place.sourcePath, undefined);
    }

    const parentPath: Path = sourcePath.ancestor(1);
    if (document.parentId === undefined) return this.#keyAt({ mount, path: parent, sourcePath: parentPath });
    return keyOfDocument(mount.source.name, parentPath, { id: document.parentId });
  }

  async #keyAt({ mount: { source, cache }, sourcePath }: Place): Promise<string> {
    const answer = source.capabilities?.locate && (await cache.get(sourcePath, this.call, {}));
    return keyOfDocument(source.name, sourcePath, answer?.value);
  }

  #nodeOf(
    { mount, path, sourcePath }: Place,
    document: CheckedDocument,
    parentKey: string,
    etag = etagOf(document),
  ): Node {
    return {
      key: keyOfDocument(mount.source.name, sourcePath, document),
      path,
      name: path.name,
      parentKey,
      primaryType: document.type,
      mixinTypes: document.mixins,
      properties: document.properties,
      etag,
      leaf: document.leaf === true && this.mounts.stepsFrom(path).length === 0,
    };
  }
}
