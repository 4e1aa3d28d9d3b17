import type { CheckedDocument } from "../../../connectors/sdk/checked-connector.js";
import type { Awaitable } from "../../../connectors/sdk/connector.js";
import { printKey } from "../../../model/key.js";
import type { Path } from "../../../model/path.js";
import { type Properties, setField, type Value } from "../../../model/value.js";
import type { Call } from "../../base/call.js";
import type { Clock } from "../../base/clock.js";
import type { Freshness } from "../../sources/cache/entry.js";
import { BARE_FOLDER, etagOf, keyOfDocument } from "../../sources/connections/document.js";
import type { MountTable, Place } from "./mount-table.js";
import { waitForOtherSource } from "./other-source-wait.js";
import { ShownNode } from "./shown-node.js";

/** What the nodes of a read must hold. The rest is not built. */
export interface NodeParts {
  /** Leaves out the etag and the parent's key, which cost a hash and a read through the cache. */
  readonly isBrief?: boolean;
  /** Only these properties. With none at all, the etag is left out too. */
  readonly properties?: readonly string[];
}

/** Turns a source's document into the node that one caller sees at one place. */
export class NodeBuilder {
  readonly #chosen: ReadonlySet<string> | undefined;
  readonly #isBrief: boolean;

  constructor(
    private readonly mounts: MountTable,
    private readonly call: Call,
    private readonly clock: Clock,
    { isBrief = false, properties }: NodeParts,
  ) {
    this.#chosen = properties && new Set(properties);
    this.#isBrief = isBrief;
  }

  /** Returns a promise only if the node must be built and its parent's key looked up. */
  node(place: Place, document: CheckedDocument): Awaitable<ShownNode> {
    const isReadable = this.call.caller.sees(this.call.workspace, place.path) === "all";
    const shown = isReadable ? document : nameAloneOf(document);
    if (this.#isBrief) return this.build(place, shown, "", false);

    // The parent of a mount's root lies in another source, which may change by itself.
    const isKept = isReadable && this.mayKeep(document) && place.path.depth > place.mount.path.depth;
    const known = isKept ? place.mount.nodes.get(document) : undefined;
    return known ?? this.#parentKey(place, document).then((key) => this.build(place, shown, key, isKept));
  }

  /** `shown` is the part of a document that the caller may see. A node that `isKept` lives as long as that does. */
  build(place: Place, shown: CheckedDocument, parentKey: string, isKept: boolean): ShownNode {
    const { mount, path, sourcePath } = place;
    const key = keyOfDocument(mount.source.name, sourcePath, shown);
    const leaf = shown.leaf === true && !this.mounts.hasMountsBelow(path);
    const [etag, properties] = [this.etagOf(shown), this.propertiesOf(shown)];

    const node = new ShownNode({ key, path, leaf, parentKey, etag, properties }, shown, isKept);
    if (isKept) mount.nodes.set(shown, node);
    return node;
  }

  etagOf(document: CheckedDocument): string {
    return this.#isBrief || this.#chosen?.size === 0 ? "" : etagOf(document);
  }

  propertiesOf({ properties }: CheckedDocument): Properties {
    return this.#chosen ? pick(properties, this.#chosen) : properties;
  }

  /** Other callers will be given a kept node, so it must be whole. */
  mayKeep(document: CheckedDocument): boolean {
    return !this.#isBrief && !this.#chosen && document !== BARE_FOLDER;
  }

  /** Gives the parent's key for each of some children in its source, with one look at the parent for all of them. */
  async parentKeysOf(
    parent: Place,
    documents: readonly (CheckedDocument | undefined)[],
    freshness: Freshness,
  ): Promise<(child: CheckedDocument) => string> {
    if (this.#isBrief) return () => "";

    const lacksParent = documents.some((document) => document && document.parentId === undefined);
    const common = lacksParent ? await this.#keyAt(parent, freshness) : "";
    return ({ parentId: id }) =>
      id === undefined ? common : printKey({ source: parent.mount.source.name, id });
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

  async #keyAt({ mount: { source, cache }, sourcePath }: Place, freshness: Freshness = {}): Promise<string> {
    const answer = source.capabilities?.locate && (await cache.get(sourcePath, this.call, freshness));
    return keyOfDocument(source.name, sourcePath, answer?.value);
  }
}

/** What is shown of a document to a caller who may see only its name. */
export function nameAloneOf({ id }: CheckedDocument): CheckedDocument {
  return { ...BARE_FOLDER, id };
}

const NO_PROPERTIES: Properties = Object.freeze({});

function pick(properties: Properties, names: ReadonlySet<string>): Properties {
  if (names.size === 0) return NO_PROPERTIES;

  const picked: Record<string, Value> = {};
  for (const name of Object.keys(properties))
    if (names.has(name)) setField(picked, name, properties[name] ?? null);
  return picked;
}
