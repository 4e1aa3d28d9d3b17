// Conversions by way of the generated messages. They are the oracle for the code that goes straight to bytes.

import { GraftwayError } from "../../model/error.js";
import type { Namespaces } from "../../model/name.js";
import type { Node } from "../../model/node.js";
import type { Copy, Create, Move, Operation, Outcome, Update, Written } from "../../model/operation.js";
import { Path } from "../../model/path.js";
import { parseSegment, printSegment, type Segment, segmentOf } from "../../model/segment.js";
import { mapProperties, type ValueList } from "../../model/value.js";
import type { Outgoing } from "../../proto/convert/direct/commit-writer.js";
import type { NodeGaps } from "../../proto/convert/direct/node-writer.js";
import { errorFromWire, errorToWire } from "../../proto/convert/error.js";
import { pathFromWire, type Target, targetFromWire, targetToWire } from "../../proto/convert/target.js";
import {
  propertiesFromWire,
  propertiesToWire,
  valueFromWire,
  valueToWire,
} from "../../proto/convert/value.js";
import type { Node as WireNode } from "../../proto/gen/graftway/v1/node.js";
import type * as wire from "../../proto/gen/graftway/v1/operation.js";
import type { ValueList as WireList } from "../../proto/gen/graftway/v1/value.js";

type Lists = Readonly<Record<string, ValueList>>;

export function nodeToWire(node: Node & Partial<NodeGaps>): WireNode {
  return {
    key: node.key,
    path: node.path.toString(),
    name: node.name,
    parentKey: node.parentKey,
    primaryType: node.primaryType,
    mixinTypes: [...node.mixinTypes],
    etag: node.etag,
    properties: propertiesToWire(node.properties),
    omittedProperties: [...(node.omittedProperties ?? [])],
    placeholder: node.placeholder ?? false,
    leaf: node.leaf ?? false,
  };
}

export function nodeFromWire(node: WireNode): Node & NodeGaps {
  return { ...node, path: Path.parse(node.path), properties: propertiesFromWire(node.properties) };
}

export function operationToWire(operation: Outgoing<Operation>): wire.Operation {
  switch (operation.op) {
    case "create":
      return { kind: { $case: "create", value: createToWire(operation) } };
    case "update":
      return { kind: { $case: "update", value: updateToWire(operation) } };
    case "move":
    case "copy":
      return { kind: { $case: operation.op, value: transferToWire(operation) } };
    case "reorder": {
      const before = operation.before ? printSegment(operation.before) : "";
      return { kind: { $case: "reorder", value: { ...subjectToWire(operation), before } } };
    }
    case "remove": {
      const recursive = operation.recursive ?? false;
      return { kind: { $case: "remove", value: { ...subjectToWire(operation), recursive } } };
    }
  }
}

/** What the message leaves empty is `undefined` in the operation. Paths come out canonical. */
export function operationFromWire({ kind }: wire.Operation, namespaces?: Namespaces): Operation {
  switch (kind?.$case) {
    case undefined:
      throw new GraftwayError(
        "invalid",
        "An operation is empty: set one of create, update, move, reorder, remove and copy.",
      );
    case "create":
      return createFromWire(kind.value, namespaces);
    case "update":
      return updateFromWire(kind.value, namespaces);
    case "move":
    case "copy": {
      const { to, parents, sibling } = kind.value;
      const subject = subjectFromWire(kind.value, namespaces);
      return { op: kind.$case, ...subject, to: pathFromWire(to, namespaces), parents, sibling };
    }
    case "reorder":
      return {
        op: "reorder",
        ...subjectFromWire(kind.value, namespaces),
        before: siblingFromWire(kind.value.before),
      };
    case "remove":
      return { op: "remove", ...subjectFromWire(kind.value, namespaces), recursive: kind.value.recursive };
  }
}

function writtenToWire({ path, key, etag }: Written): wire.Written {
  return { path: path.toString(), key, etag };
}

function writtenFromWire({ path, key, etag }: wire.Written): Written {
  return { path: Path.parse(path), key, etag };
}

export function outcomeToWire(outcome: Outcome): wire.OperationResult {
  if (outcome instanceof GraftwayError) return { outcome: { $case: "error", value: errorToWire(outcome) } };
  return { outcome: { $case: "written", value: writtenToWire(outcome) } };
}

export function outcomeFromWire({ outcome }: wire.OperationResult): Outcome {
  if (!outcome) return new GraftwayError("internal", "The gateway reported no outcome for an operation.");
  return outcome.$case === "error" ? errorFromWire(outcome.value) : writtenFromWire(outcome.value);
}

function subjectToWire({ path, etag = "" }: { path: Path | string; etag?: string }) {
  return { target: targetToWire(path), etag };
}

function subjectFromWire({ target, etag }: { target?: Target; etag: string }, namespaces?: Namespaces) {
  return { path: targetFromWire(target, namespaces), etag: etag || undefined };
}

function createToWire(create: Outgoing<Create>): wire.CreateOperation {
  return {
    path: create.path.toString(),
    primaryType: create.type ?? "",
    mixinTypes: [...(create.mixins ?? [])],
    properties: propertiesToWire(create.properties ?? {}),
    parents: create.parents ?? false,
    sibling: create.sibling ?? false,
  };
}

function createFromWire(create: wire.CreateOperation, namespaces?: Namespaces): Create {
  return {
    op: "create",
    path: pathFromWire(create.path, namespaces),
    type: create.primaryType || undefined,
    mixins: unlessEmpty(create.mixinTypes),
    properties: unlessEmpty(propertiesFromWire(create.properties)),
    parents: create.parents,
    sibling: create.sibling,
  };
}

function updateToWire(update: Outgoing<Update>): wire.UpdateOperation {
  return {
    ...subjectToWire(update),
    primaryType: update.type ?? "",
    addMixins: [...(update.addMixins ?? [])],
    removeMixins: [...(update.removeMixins ?? [])],
    set: propertiesToWire(update.set ?? {}),
    unset: [...(update.unset ?? [])],
    addToList: listsToWire(update.addToList ?? {}),
    removeFromList: listsToWire(update.removeFromList ?? {}),
    increment: propertiesToWire(update.increment ?? {}),
  };
}

function updateFromWire(update: wire.UpdateOperation, namespaces?: Namespaces): Update {
  return {
    op: "update",
    ...subjectFromWire(update, namespaces),
    type: update.primaryType || undefined,
    addMixins: unlessEmpty(update.addMixins),
    removeMixins: unlessEmpty(update.removeMixins),
    set: unlessEmpty(propertiesFromWire(update.set)),
    unset: unlessEmpty(update.unset),
    addToList: unlessEmpty(listsFromWire(update.addToList)),
    removeFromList: unlessEmpty(listsFromWire(update.removeFromList)),
    increment: unlessEmpty(propertiesFromWire(update.increment)),
  };
}

function transferToWire(operation: Outgoing<Move | Copy>): wire.MoveOperation & wire.CopyOperation {
  const { to, parents = false, sibling = false } = operation;
  return { ...subjectToWire(operation), to: to.toString(), parents, sibling };
}

function siblingFromWire(text: string): Segment | undefined {
  if (text === "") return undefined;

  // `.` and `..` parse as segments, but name no sibling.
  const { name, index } = parseSegment(text);
  return segmentOf(name, index);
}

function listsToWire(lists: Lists): Map<string, WireList> {
  return new Map(Object.entries(lists).map(([name, list]) => [name, { values: list.map(valueToWire) }]));
}

function listsFromWire(lists: ReadonlyMap<string, WireList>): Lists {
  return mapProperties(Object.fromEntries(lists), ({ values }) => values.map(valueFromWire));
}

function unlessEmpty<T extends object>(collection: T): T | undefined {
  return Object.keys(collection).length > 0 ? collection : undefined;
}
