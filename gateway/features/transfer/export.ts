import { isPauseDue, pause } from "../../../model/async/pacing.js";
import { Binary } from "../../../model/binary.js";
import { GraftwayError } from "../../../model/error.js";
import { LOCAL } from "../../../model/key.js";
import type { Namespaces } from "../../../model/name.js";
import type { Path } from "../../../model/path.js";
import { patchProperties, type Properties, someInstance } from "../../../model/value.js";
import type { Call } from "../../base/call.js";
import { mapBinaries } from "../../base/payload.js";
import { UUID } from "../../base/references.js";
import { UNCACHED } from "../../sources/cache/entry.js";
import type { Binaries } from "../../storage/binaries/binaries.js";
import { ROOT_ID } from "../../storage/repository/ref.js";
import { withOpenableBinaries } from "../../tree/federation/content.js";
import type { Federation } from "../../tree/federation/federation.js";
import type { Tree, TreeNode } from "../../tree/federation/tree.js";
import { toBase64 } from "./formats/base64.js";
import { DocumentViewWriter } from "./formats/document-writer.js";
import type { FileNode, TransferView, ViewWriter } from "./formats/format.js";
import { JsonWriter } from "./formats/json-writer.js";
import { SystemViewWriter } from "./formats/system-writer.js";

const CHUNK_LENGTH = 64 * 1024;
const NO_BYTES = new Binary({ data: new Uint8Array() });
const WRITERS = { system: SystemViewWriter, document: DocumentViewWriter, json: JsonWriter };

export interface ExportParts {
  readonly federation: Federation;
  readonly binaries: Binaries;
  readonly namespaces: () => Namespaces;
}

export interface ExportOptions {
  readonly view?: TransferView;
  readonly skipBinaries?: boolean;
  readonly depth?: number;
}

/** A subtree as the caller sees it, as the bytes of a file. It is read no faster than they are taken. */
export async function* exportTree(
  parts: ExportParts,
  call: Call,
  path: Path,
  options: ExportOptions = {},
): AsyncGenerator<Buffer> {
  const { view = "system" } = options;
  if (view === "data")
    throw new GraftwayError("invalid", 'The view "data" is for imports. Export as "json".');

  const writer = new WRITERS[view](parts.namespaces());
  const nodes = new ExportedNodes(parts.federation.tree(call).brief(), parts.binaries, options);

  for await (const text of textOf(nodes.batches(path), writer)) {
    const bytes = Buffer.from(text);
    for (let at = 0; at < bytes.length; at += 4 * CHUNK_LENGTH)
      yield bytes.subarray(at, at + 4 * CHUNK_LENGTH);
    if (isPauseDue()) await pause();
  }
}

/** In pieces of `CHUNK_LENGTH` or more, so that only a binary and the end of a batch cost a wait. */
async function* textOf(
  batches: AsyncIterable<Iterable<FileNode>>,
  writer: ViewWriter,
): AsyncGenerator<string> {
  let text = "";
  const take = (): string => {
    const taken = text;
    text = "";
    return taken;
  };

  let open = 0;
  for await (const nodes of batches) {
    for (const node of nodes) {
      for (; open > node.depth; open--) text += writer.close();
      open++;

      for (const piece of writer.open(node)) {
        if (typeof piece === "string") {
          if ((text += piece).length >= CHUNK_LENGTH) yield take();
          continue;
        }
        for await (const encoded of toBase64(piece.bytes()))
          if ((text += encoded).length >= CHUNK_LENGTH) yield take();
      }
    }
  }
  for (; open > 0; open--) text += writer.close();
  yield `${text}\n`;
}

/** The nodes of a subtree as a file holds them. */
class ExportedNodes {
  constructor(
    private readonly tree: Tree,
    private readonly binaries: Binaries,
    private readonly options: ExportOptions,
  ) {}

  async *batches(target: Path): AsyncGenerator<Iterable<FileNode>> {
    const top = await this.tree.get(target, UNCACHED);
    const { path } = top.node;
    yield this.#nodesOf([top], path);

    for await (const { nodes } of this.tree.walk(path, { depth: this.options.depth }))
      yield this.#nodesOf(nodes, path);
  }

  *#nodesOf(items: readonly TreeNode[], top: Path): Iterable<FileNode> {
    for (const item of items) yield this.#nodeOf(item, top);
  }

  #nodeOf(item: TreeNode, top: Path): FileNode {
    const { node, place, document } = item;
    const isOwn = place.mount.source.name === LOCAL;
    const isRepeat = isOwn && this.#isRepeat(item, top);
    const properties = this.#propertiesOf(item);
    return {
      depth: node.path.depth - top.depth,
      name: node.name,
      type: node.primaryType,
      mixins: node.mixinTypes,
      id: isOwn && !isRepeat && document.id !== ROOT_ID ? document.id : undefined,
      properties: isRepeat ? patchProperties(properties, {}, [UUID]) : properties,
    };
  }

  #propertiesOf({ node, place }: TreeNode): Properties {
    if (!someInstance(node.properties, (leaf) => leaf instanceof Binary)) return node.properties;
    if (this.options.skipBinaries) return mapBinaries(node.properties, () => NO_BYTES);
    return withOpenableBinaries(this.tree.call, place, node, this.binaries);
  }

  /** A file has each id once, so a shared node has it only in its oldest place. */
  #isRepeat({ place }: TreeNode, top: Path): boolean {
    if (place.mount.path.isRoot) return false;

    const { caller, workspace } = this.tree.call;
    const isExported = (path: Path): boolean =>
      top.isAtOrAbove(path) && caller.sees(workspace, path) !== "nothing";
    const oldest = this.tree.mounts.placesOf(LOCAL, place.sourcePath).find(({ path }) => isExported(path));
    return oldest?.mount !== place.mount;
  }
}
