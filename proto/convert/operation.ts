import { GraftwayError } from "../../model/error.js";
import type { Namespaces } from "../../model/name.js";
import type { Copy, Create, Move, Operation, Outcome, Update, Written } from "../../model/operation.js";
import { Path } from "../../model/path.js";
import { parseSegment, printSegment, type Segment, segmentOf } from "../../model/segment.js";
import { mapProperties, type ValueList } from "../../model/value.js";
import type * as wire from "../gen/graftway/v1/operation.js";
import type { ValueList as WireList } from "../gen/graftway/v1/value.js";
import { errorFromWire, errorToWire } from "./error.js";
import { pathFromWire, type Target, targetFromWire, targetToWire } from "./target.js";
import { propertiesFromWire, propertiesToWire, valueFromWire, valueToWire } from "./value.js";

type Lists = Readonly<Record<string, ValueList>>;

/** An operation whose paths may still be text: only the gateway knows the namespaces to parse them with. */
export type Outgoing<T extends Operation> = { [K in keyof T]: T[K] extends Path ? Path | string : T[K] };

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

export function writtenToWire({ path, key, etag }: Written): wire.Written {
  return { path: path.toString(), key, etag };
}

export function writtenFromWire({ path, key, etag }: wire.Written): Written {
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
