import type { Node } from "../../../clients/typescript/values.js";
import type { WatchEvent } from "../../../clients/typescript/watch.js";
import { quote } from "../../../model/error.js";
import { parseKey, printKey } from "../../../model/key.js";
import { mapLeaves, mapProperties } from "../../../model/value.js";
import { type Change, type Document, GraftwayError, Path, type Properties, Scalar } from "../../sdk/index.js";

/** Translates between the other gateway's paths and keys (outer) and those of this source (inner). */
export class Subtree {
  constructor(
    private readonly top: Path,
    private readonly source: string,
  ) {}

  outer(path: Path): Path {
    return this.top.append(path.segments);
  }

  /** Undefined for what lies outside the subtree. */
  inner(text: string): Path | undefined {
    const path = Path.parse(text);
    return this.top.isAtOrAbove(path) ? path.rebase(this.top, Path.root) : undefined;
  }

  document(node: Node): Document {
    const isTop = Path.parse(node.path).equals(this.top);
    return {
      type: node.primaryType || undefined,
      mixins: node.mixinTypes,
      properties: mapReferences(node.properties, (id) => printKey({ source: this.source, id })),
      id: stableId(node.key),
      parentId: isTop ? undefined : stableId(node.parentKey),
      version: node.etag || undefined,
      // What the other gateway has only in part, or past its TTL, must not start a new life here.
      ttl: node.placeholder || node.cache === "stale" ? 0 : undefined,
    };
  }

  /** Properties for the other gateway, where only references into it have a meaning. */
  outgoing(properties: Properties): Properties {
    return mapReferences(properties, (key) => {
      const { source, id } = parseKey(key);
      if (source === this.source && id !== undefined) return id;

      const cause = `it can refer only to its own nodes that have stable ids, not to ${quote(key)}`;
      throw new GraftwayError("refused", `The source "${this.source}" is another gateway: ${cause}.`);
    });
  }

  change({ type, path: text, from: fromText }: WatchEvent): Change | undefined {
    const path = this.inner(text);
    const from = fromText === undefined ? undefined : this.inner(fromText);

    if (type === "ready") return undefined;
    if (!path) return from ? { type: "removed", path: from } : { type: "reset", path: Path.root };
    if (type === "resync") return { type: "reset", path };
    if (type === "moved") return from ? { type, path, from } : { type: "created", path };
    return { type, path };
  }
}

/** A key that is made of a path does not survive a move, so it is no id. */
function stableId(key: string): string | undefined {
  return key !== "" && parseKey(key).id !== undefined ? key : undefined;
}

function mapReferences(properties: Properties, convert: (key: string) => string): Properties {
  return mapProperties(properties, (value) =>
    mapLeaves(value, (leaf) => {
      const isReference = leaf instanceof Scalar && ["reference", "weakReference"].includes(leaf.type);
      return isReference ? new Scalar(leaf.type, convert(leaf.text)) : leaf;
    }),
  );
}
