import { GraftwayError } from "../../../model/error.js";
import { LOCAL } from "../../../model/key.js";
import { FILE, FOLDER, LAST_MODIFIED } from "../../../model/node.js";
import type { Copy, Create } from "../../../model/operation.js";
import { patchProperties, type Properties } from "../../../model/value.js";
import { sizeOfValue } from "../../../model/value-size.js";
import { binariesIn } from "../../base/payload.js";
import { UNCACHED } from "../../sources/cache/entry.js";
import type { Source } from "../../sources/connections/source.js";
import type { Binaries } from "../../storage/binaries/binaries.js";
import { withOpenableBinaries } from "../federation/content.js";
import type { Tree, TreeNode } from "../federation/tree.js";
import { etagMismatch } from "./errors.js";
import type { Step } from "./plan.js";
import { relink } from "./relink.js";
import type { Cause } from "./rule.js";

const MAX_NODES = 100_000;
/** Of properties, which are held in memory until the commit. Binaries are streamed and do not count. */
const MAX_BYTES = 256 * 2 ** 20;

/** Reads a subtree through the tree, as the caller sees it, and gives the creates that copy it. */
export class Copier {
  #nodes = 0;
  #bytes = 0;

  constructor(
    private readonly tree: Tree,
    private readonly target: Source,
    private readonly binaries: Binaries,
  ) {}

  async stepsOf({ path, etag, to, parents, sibling }: Copy): Promise<Step[]> {
    const top = await this.tree.get(path, UNCACHED);
    if (etag !== undefined && etag !== top.node.etag) throw etagMismatch(top.node.path);

    const causeOf = ({ place }: TreeNode): Cause =>
      place.mount.source === this.target ? "copy" : "foreign-copy";
    const first = { operation: { ...this.#create(top), path: to, parents, sibling }, cause: causeOf(top) };
    const originals = new Map<Step, string>([[first, top.node.key]]);
    // The last node so far, and its ancestors.
    const line: Step[] = [first];
    for await (const { nodes } of this.tree.walk(top.node.path)) {
      for (const item of nodes) {
        const depth = item.node.path.depth - top.node.path.depth;
        const step = { operation: this.#create(item), below: line[depth - 1], cause: causeOf(item) };
        line[depth] = step;
        originals.set(step, item.node.key);
      }
    }
    return this.target.name === LOCAL ? relink(originals) : [...originals.keys()];
  }

  #create(item: TreeNode): Create {
    const { path, primaryType, mixinTypes } = item.node;
    this.#bytes += sizeOfValue(item.node.properties);
    if (++this.#nodes > MAX_NODES || this.#bytes > MAX_BYTES) {
      throw new GraftwayError(
        "exhausted",
        `A commit may copy ${MAX_NODES} nodes with 256 MiB of properties. Copy in parts.`,
      );
    }

    const { source } = item.place.mount;
    // Within the own tree a handle is enough, and the copy shares the content.
    const isShared = source === this.target && source.name === LOCAL;
    const properties =
      isShared || binariesIn(item.node.properties).length === 0
        ? item.node.properties
        : withOpenableBinaries(this.tree.call, item.place, item.node, this.binaries);
    const fitted = fitToSource(this.target, primaryType, properties);
    const type = source === this.target ? primaryType : fitted.type;
    return {
      op: "create",
      path,
      type,
      mixins: mixinTypes,
      properties: fitted.properties,
      sibling: path.index > 1,
    };
  }
}

/** A source that cannot hold every property chooses its nodes' types, other than file and folder, and keeps its files' times. */
export function fitToSource(
  source: Source,
  type: string | undefined,
  properties: Properties,
): { type: string | undefined; properties: Properties } {
  if (!source.capabilities?.holds) return { type, properties };
  if (type === FILE) return { type, properties: patchProperties(properties, {}, [LAST_MODIFIED]) };
  return { type: type === FOLDER ? type : undefined, properties };
}
