import type { CheckedDocument } from "../../../connectors/sdk/checked-connector.js";
import { Binary, type ByteRange } from "../../../model/binary.js";
import { GraftwayError, quote } from "../../../model/error.js";
import { LOCAL } from "../../../model/key.js";
import { CONTENT, DATA, type Node } from "../../../model/node.js";
import type { Path } from "../../../model/path.js";
import { propertyOf } from "../../../model/value.js";
import type { Call } from "../../base/call.js";
import { keyOfDocument } from "../../sources/connections/document.js";
import type { Binaries } from "../../storage/binaries/binaries.js";
import type { ReadOnlyTree } from "../../storage/repository/connector.js";
import { childrenIn } from "../../tree/commit/own-session.js";
import type { ReadFilter } from "../subtrees/readable.js";
import { versionName } from "./history.js";
import { archiveTop, filterOf, type Version } from "./versioned-node.js";

/** Reads the nodes of one version. Paths lead from the versioned node, and nodes report those that they had then. */
export class FrozenTree {
  readonly #top: Path;
  readonly #filter: ReadFilter;

  constructor(
    private readonly version: Version,
    private readonly archive: ReadOnlyTree,
    private readonly binaries: Binaries,
    private readonly call: Call,
  ) {
    this.#filter = filterOf(call, version);
    this.#top = archiveTop(version.row.nodeId);
  }

  async get(relative: Path): Promise<Node> {
    const path = this.#resolve(relative);
    return this.#nodeOf(path, await this.#document(path));
  }

  async *children(relative: Path): AsyncGenerator<Node> {
    const parent = this.#resolve(relative);
    await this.#document(parent);
    for await (const child of childrenIn(this.archive, parent)) {
      const document = this.#filter(child);
      if (document) yield this.#nodeOf(child.path, document);
    }
  }

  /** As in the tree, a string reads as its UTF-8, and a file's bytes may lie in its `jcr:content` child. */
  async read(relative: Path, property = DATA, range?: ByteRange): Promise<AsyncIterable<Uint8Array>> {
    const path = this.#resolve(relative);
    let value = propertyOf((await this.#document(path)).properties, property);
    if (value === undefined && property === DATA) {
      value = propertyOf((await this.#find(path.child(CONTENT)))?.properties ?? {}, DATA);
    }

    if (typeof value === "string") return this.binaries.read(new Binary({ data: Buffer.from(value) }), range);
    if (value instanceof Binary) return this.binaries.read(value, range);
    throw new GraftwayError(
      "refused",
      `There are no bytes to read: ${this.#describe(path)} has no binary or string ${quote(property)}.`,
      { reason: "NO_SUCH_PROPERTY" },
    );
  }

  #resolve(relative: Path): Path {
    const steps = relative.normalize();
    if (steps.isAbsolute || steps.names.includes("..")) {
      const message = `${quote(String(relative))} must lead down from the versioned node, as "chapter/one" does.`;
      throw new GraftwayError("invalid", message);
    }
    return this.#top.resolve(steps);
  }

  async #find(path: Path): Promise<CheckedDocument | undefined> {
    const document = await this.archive.get(path, this.call.signal);
    return document && this.#filter({ path, document });
  }

  async #document(path: Path): Promise<CheckedDocument> {
    const document = await this.#find(path);
    if (!document) throw new GraftwayError("not-found", `There is no ${this.#describe(path)}.`);
    return document;
  }

  #describe(path: Path): string {
    const { place, row } = this.version;
    return `${quote(String(path.rebase(this.#top, place.path)))} in version ${versionName(row)}`;
  }

  #nodeOf(stored: Path, document: CheckedDocument): Node {
    const { place, row } = this.version;
    const path = stored.rebase(this.#top, place.path);
    const parentId = stored.equals(this.#top) ? row.parentId : document.parentId;
    return {
      key: keyOfDocument(LOCAL, path, document),
      path,
      name: path.name,
      parentKey: parentId === undefined ? "" : keyOfDocument(LOCAL, path, { id: parentId }),
      primaryType: document.type,
      mixinTypes: document.mixins,
      properties: document.properties,
      etag: "",
    };
  }
}
