import type { CheckedDocument } from "../../../connectors/sdk/checked-connector.js";
import type { Awaitable } from "../../../connectors/sdk/connector.js";
import type { Path } from "../../../model/path.js";
import type { Call } from "../../base/call.js";
import type { Clock } from "../../base/clock.js";
import { BARE_FOLDER, keyOfDocument } from "../../sources/connections/document.js";
import type { MountTable, Place } from "./mount-table.js";
import { waitForOtherSource } from "./other-source-wait.js";
import { ShownNode } from "./shown-node.js";

/** Turns a source's document into the node that one caller sees at one place. */
export class NodeBuilder {
  constructor(
    private readonly mounts: MountTable,
    private readonly call: Call,
    private readonly clock: Clock,
    /** Leaves out the etag and the parent's key, which cost a hash and a read through the cache. */
    private readonly isBrief = false,
  ) {}

  /** Returns a promise only if the node must be built and its parent's key looked up. */
  node(place: Place, document: CheckedDocument): Awaitable<ShownNode> {
    const isReadable = this.call.caller.sees(this.call.workspace, place.path) === "all";
    const shown = isReadable ? document : { ...BARE_FOLDER, id: document.id };
    if (this.isBrief) return this.#show(place, shown, "", "");

    const known = isReadable ? place.mount.nodes.get(document) : undefined;
    return known ?? this.#build(place, document, shown);
  }

  async #build(place: Place, document: CheckedDocument, shown: CheckedDocument): Promise<ShownNode> {
    const { mount, path } = place;
    const node = this.#show(place, shown, await this.#parentKey(place, document));

    // The parent of a mount's root lies in another source, which may change by itself.
    const isLasting = shown === document && document !== BARE_FOLDER && path.depth > mount.path.depth;
    if (isLasting) mount.nodes.set(document, node);
    return node;
  }

  #show(
    { mount, path, sourcePath }: Place,
    document: CheckedDocument,
    parentKey: string,
    etag?: string,
  ): ShownNode {
    const key = keyOfDocument(mount.source.name, sourcePath, document);
    const leaf = document.leaf === true && this.mounts.stepsFrom(path).length === 0;
    return new ShownNode({ key, path, leaf }, document, parentKey, etag);
  }

  async #parentKey({ mount, path, sourcePath }: Place, document: CheckedDocument): Promise<string> {
    const { parent } = path;
    if (!parent) return "";

    if (path.depth === mount.path.depth) {
      const place = this.mounts.place(parent);
      const { source } = place.mount;
      const key = await waitForOtherSource(this.clock, source, this.#keyAt(place)).catch(() => undefined);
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
}
