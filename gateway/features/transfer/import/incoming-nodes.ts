import { checkName } from "../../../../model/name.js";
import { patchProperties, type Properties } from "../../../../model/value.js";
import { UUID } from "../../../base/references.js";
import { checkId } from "../../../storage/repository/ref.js";
import type { IncomingNode } from "../formats/format.js";
import type { ImportContext } from "../formats/import-context.js";

/** Where a JCR repository keeps its own types and versions. */
const SYSTEM = "jcr:system";

interface Placement {
  /** The names of the parents that have to be made first. */
  readonly missing: readonly string[];
  readonly name?: string;
}

/**
 * A file's nodes as they go below an existing parent: those of depth 0 become its children. An exported root
 * stands for the parent itself, unless it is given a name.
 */
export class IncomingNodes implements AsyncIterable<IncomingNode> {
  /** What an exported root brings for the parent. It is known once the first node has been given. */
  parentProperties: Properties = {};
  count = 0;

  constructor(
    private readonly nodes: AsyncIterable<IncomingNode>,
    private readonly context: ImportContext,
    private readonly placement: Placement,
  ) {}

  async *[Symbol.asyncIterator](): AsyncGenerator<IncomingNode> {
    const missing = [...this.placement.missing];
    let shift = 0;
    let isRoot = false;
    let isSkipping = false;

    for await (let node of this.nodes) {
      if (node.depth === 0) {
        isRoot = node.name === "";
        const name = this.placement.name ?? (isRoot ? missing.pop() : node.name);
        for (const [depth, parent] of missing.entries())
          yield { depth, name: parent, mixins: [], properties: {}, line: node.line };

        if (isRoot) node = asOrdinary(node);
        shift = name === undefined ? -1 : missing.length;
        if (name === undefined) {
          this.parentProperties = node.properties;
          continue;
        }
        node = { ...node, name };
      }

      if (node.depth === 1) {
        isSkipping = isRoot && node.name === SYSTEM;
        if (isSkipping)
          this.context.warnings.push(`/${SYSTEM} was left out: it belongs to the other repository.`);
      }
      if (!isSkipping) yield this.#checked({ ...node, depth: node.depth + shift });
    }
  }

  #checked(node: IncomingNode): IncomingNode {
    try {
      checkName(node.name);
      if (node.id !== undefined) checkId(node.id);
    } catch (error) {
      throw this.context.placed(error, node.line);
    }
    this.count++;
    return node;
  }
}

/** A root's type and id are its repository's own. */
function asOrdinary({ depth, name, properties, line }: IncomingNode): IncomingNode {
  return { depth, name, mixins: [], properties: patchProperties(properties, {}, [UUID]), line };
}
