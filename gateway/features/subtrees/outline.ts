import { encodeValue } from "../../../model/value-codec.js";
import { digest } from "../../storage/store/keys.js";
import type { OwnNode } from "./walk.js";

/** What can change about a node, each as text: `parent`, `name`, `types`, and a hash for each property. */
export type Fields = Readonly<Record<string, string | undefined>>;

/** Enough of a node to tell how it differs from another. */
export interface NodeDigest {
  readonly fields: Fields;
  /** Ids, in order. */
  readonly children: readonly string[];
}

/** A subtree's sketches, by id. */
export type Outline = ReadonlyMap<string, NodeDigest>;

const PROPERTY = ".";

export function fieldOfProperty(name: string): string {
  return PROPERTY + name;
}

export function propertyOfField(field: string): string | undefined {
  return field.startsWith(PROPERTY) ? field.slice(PROPERTY.length) : undefined;
}

export function differingFields(a: Fields, b: Fields): string[] {
  return Object.keys({ ...a, ...b }).filter((field) => a[field] !== b[field]);
}

export function isSamePlace(a: NodeDigest, b: NodeDigest | undefined): boolean {
  return a.fields.parent === b?.fields.parent && a.fields.name === b?.fields.name;
}

export function withPlaceOf(sketch: NodeDigest, other: NodeDigest | undefined): NodeDigest {
  return { ...sketch, fields: { ...sketch.fields, parent: other?.fields.parent, name: other?.fields.name } };
}

/** The outline of stored nodes, with the version that each had. */
export class SubtreeOutline {
  readonly outline = new Map<string, NodeDigest & { readonly children: string[] }>();
  readonly versions = new Map<string, string | undefined>();

  static async of(nodes: AsyncIterable<OwnNode>): Promise<SubtreeOutline> {
    const survey = new SubtreeOutline();
    for await (const node of nodes) survey.add(node);
    return survey;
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

    this.outline.set(id, { fields, children: [] });
    this.versions.set(id, version);
    this.outline.get(parentId ?? "")?.children.push(id);
  }
}
