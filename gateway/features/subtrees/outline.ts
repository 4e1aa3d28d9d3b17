import { encodeValue } from "../../../model/value-codec.js";
import type { OwnNode } from "../../storage/repository/find-node.js";
import { digest } from "../../storage/store/keys.js";

/** What can change about a node, each as text: `parent`, `name`, `types`, and a hash for each property. */
type NodeFields = Readonly<Record<string, string | undefined>>;

/** Enough of a node to tell how it differs from another. */
export interface NodeSummary {
  readonly fields: NodeFields;
  /** Ids, in order. */
  readonly children: readonly string[];
}

/** A subtree's summaries, by id. */
export type Outline = ReadonlyMap<string, NodeSummary>;

const PROPERTY = ".";

export function fieldOfProperty(name: string): string {
  return PROPERTY + name;
}

export function propertyOfField(field: string): string | undefined {
  return field.startsWith(PROPERTY) ? field.slice(PROPERTY.length) : undefined;
}

export function differingFields(a: NodeFields, b: NodeFields): string[] {
  const onlyInB = Object.keys(b).filter((field) => !Object.hasOwn(a, field));
  return [...Object.keys(a), ...onlyInB].filter((field) => a[field] !== b[field]);
}

export function isSamePlace(a: NodeSummary, b: NodeSummary | undefined): boolean {
  return a.fields.parent === b?.fields.parent && a.fields.name === b?.fields.name;
}

export function withPlaceOf(summary: NodeSummary, other: NodeSummary | undefined): NodeSummary {
  return {
    ...summary,
    fields: { ...summary.fields, parent: other?.fields.parent, name: other?.fields.name },
  };
}

/** The outline of stored nodes, with the version that each had. */
export class SubtreeOutline {
  readonly nodes = new Map<string, NodeSummary & { readonly children: string[] }>();
  readonly versions = new Map<string, string | undefined>();

  static async of(nodes: AsyncIterable<OwnNode>): Promise<SubtreeOutline> {
    const outline = new SubtreeOutline();
    for await (const node of nodes) outline.add(node);
    return outline;
  }

  /** Parents come before their children. */
  add({ id, path, document }: OwnNode): void {
    const { parentId, type, mixins, properties, version } = document;
    const fields: Record<string, string | undefined> = {
      parent: parentId,
      name: path.name,
      types: JSON.stringify([type, ...[...mixins].sort()]),
    };
    for (const [name, value] of Object.entries(properties)) {
      fields[fieldOfProperty(name)] = digest(JSON.stringify(encodeValue(value)));
    }

    this.nodes.set(id, { fields, children: [] });
    this.versions.set(id, version);
    this.nodes.get(parentId ?? "")?.children.push(id);
  }
}
