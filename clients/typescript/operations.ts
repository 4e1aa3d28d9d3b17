import { GraftwayError, quote } from "../../model/error.js";
import type { Operation as Step } from "../../model/operation.js";
import type { Path } from "../../model/path.js";
import { parseSegment } from "../../model/segment.js";
import { isList, mapProperties, type ValueList } from "../../model/value.js";
import { type PropertiesInput, toProperties, toValue, type ValueInput } from "../../model/value-input.js";
import type { Outgoing } from "../../proto/convert/direct/commit-writer.js";
import { pathOf, type Target } from "./values.js";

/** One step of a commit. Each sees the tree as the steps before it left it. */
export type Operation =
  | ({ readonly op: "create"; readonly path: string | Path; readonly properties?: PropertiesInput } & NewNode)
  | ({ readonly op: "update" } & OnNode & Patch)
  | ({ readonly op: "move" | "copy"; readonly to: string | Path } & OnNode & Placement)
  | ({ readonly op: "reorder"; readonly before?: string } & OnNode)
  | ({ readonly op: "remove"; readonly recursive?: boolean } & OnNode);

interface OnNode extends Guard {
  readonly path: Target;
}

export interface Guard {
  /** Fail with a `conflict` unless the node has this etag. */
  readonly etag?: string;
}

export interface Placement {
  /** Create missing ancestors too. */
  readonly parents?: boolean;
  /** If the name is taken, add a same-name sibling rather than fail. */
  readonly sibling?: boolean;
}

export interface NewNode extends Placement {
  /** Without it the source picks: a folder, a file, a document, `nt:unstructured`. */
  readonly type?: string;
  readonly mixins?: readonly string[];
}

type Lists = Readonly<Record<string, readonly ValueInput[]>>;

/** Touches only what it names, in the order of these fields. */
export interface Patch {
  readonly type?: string;
  readonly addMixins?: readonly string[];
  readonly removeMixins?: readonly string[];
  readonly set?: PropertiesInput;
  readonly unset?: readonly string[];
  readonly addToList?: Lists;
  readonly removeFromList?: Lists;
  readonly increment?: PropertiesInput;
}

/** Where a write left its node. After a remove, the etag is empty. */
export interface Written {
  readonly path: string;
  readonly key: string;
  readonly etag: string;
}

const PATCH_FIELDS = [
  "type",
  "addMixins",
  "removeMixins",
  "set",
  "unset",
  "addToList",
  "removeFromList",
  "increment",
] satisfies (keyof Patch)[];
const UPDATE_FIELDS = new Set(["op", "path", "etag", ...PATCH_FIELDS]);

/** Checks an operation as a user wrote it, and turns its values into the model's. */
export function checkOperation(operation: Operation): Outgoing<Step> {
  const path = pathOf(operation.path);
  switch (operation.op) {
    case "create": {
      const { op, type, mixins, parents, sibling } = operation;
      return {
        op,
        path,
        type,
        mixins,
        properties: toProperties(operation.properties ?? {}),
        parents,
        sibling,
      };
    }
    case "update":
      refuseUnknownFields(operation);
      return {
        ...operation,
        path,
        set: toProperties(operation.set ?? {}),
        addToList: mapProperties(operation.addToList ?? {}, toList),
        removeFromList: mapProperties(operation.removeFromList ?? {}, toList),
        increment: toProperties(operation.increment ?? {}),
      };
    case "reorder":
      return { ...operation, path, before: operation.before ? parseSegment(operation.before) : undefined };
    case "move":
    case "copy":
    case "remove":
      return { ...operation, path };
    default:
      throw new GraftwayError("invalid", '"op" must be create, update, move, copy, reorder or remove.');
  }
}

/** `update(path, { title })` for `{ set: { title } }` is an easy slip, and would change nothing in silence. */
function refuseUnknownFields(update: Patch): void {
  const unknown = Object.keys(update).find((field) => !UPDATE_FIELDS.has(field));
  if (unknown === undefined) return;

  throw new GraftwayError("invalid", `An update has no field ${quote(unknown)}. Put properties under "set".`);
}

function toList(input: unknown, name: string): ValueList {
  const list = toValue(input, name);
  if (isList(list)) return list;
  throw new GraftwayError("invalid", `The values for the list ${quote(name)} must be in an array.`);
}
