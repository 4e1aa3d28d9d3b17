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
export class IncomingNodes implements AsyncIterable<IncomingNode[]> {
  /** What an exported root brings for the parent. It is known once the first node has been given. */
  parentProperties: Properties = {};
  count = 0;

  /** What is added to the depth that a node has in the file. */
  #shift = 0;
  #isRoot = false;
  #isSkipping = false;

  constructor(
    private readonly nodes: AsyncIterable<IncomingNode[]>,
    private readonly context: ImportContext,
    private readonly placement: Placement,
  ) {}

  async *[Symbol.asyncIterator](): AsyncGenerator<IncomingNode[]> {
    for await (const batch of this.nodes) {
      const placed: IncomingNode[] = [];
      for (const node of batch) {
        if (node.depth === 0) placed.push(...this.#placeTop(node));
        else if (!this.#isLeftOut(node)) placed.push(this.#checked(this.#shifted(node)));
      }
      yield placed;
    }
  }

  /** The missing parents, and then the top itself. */
  #placeTop(top: IncomingNode): IncomingNode[] {
    const missing = [...this.placement.missing];
    this.#isRoot = top.name === "";
    const name = this.placement.name ?? (this.#isRoot ? missing.pop() : top.name);
    const node = this.#isRoot ? asOrdinary(top) : top;

    this.#shift = name === undefined ? -1 : missing.length;
    if (name === undefined) {
      this.parentProperties = node.properties;
      return [];
    }
    const parents = missing.map((name, depth) => ({
      depth,
      name,
      mixins: [],
      properties: {},
      line: top.line,
    }));
    return [...parents, this.#checked(this.#shifted({ ...node, name }))];
  }

  #isLeftOut({ depth, name }: IncomingNode): boolean {
    if (depth > 1) return this.#isSkipping;

    this.#isSkipping = this.#isRoot && name === SYSTEM;
    if (this.#isSkipping)
      this.context.warnings.push(`/${SYSTEM} was left out: it belongs to the other repository.`);
    return this.#isSkipping;
  }

  #shifted(node: IncomingNode): IncomingNode {
    return this.#shift === 0 ? node : { ...node, depth: node.depth + this.#shift };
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
