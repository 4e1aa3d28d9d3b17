import {
  Binary,
  type Change,
  type CreateWrite,
  GraftwayError,
  type MoveWrite,
  patchProperties,
  type PatchWrite,
  type Path,
  type RemoveWrite,
  type ReorderWrite,
  type WriteOperation,
} from "../sdk/index.js";
import { Entry, type Place, type Tree } from "./tree.js";

export interface Applied {
  readonly change: Change;
  /** Absent after a removal. */
  readonly entry?: Entry;
  readonly undo: () => void;
}

/** Applies one operation, whose uploads have all arrived. If it throws, it has changed nothing. */
export function apply(tree: Tree, operation: WriteOperation): Applied {
  switch (operation.op) {
    case "create":
      return create(tree, operation);
    case "patch":
      return patch(tree, operation);
    case "move":
      return move(tree, operation);
    case "reorder":
      return reorder(tree, operation);
    case "remove":
      return remove(tree, operation);
  }
}

function create(tree: Tree, { path, type, mixins, properties, sibling }: CreateWrite): Applied {
  const place = freePlace(tree, path, sibling);
  const suitedType = properties["jcr:data"] instanceof Binary ? "nt:file" : undefined;
  const entry = new Entry({ type: type ?? suitedType, mixins, properties, revision: 1 });

  const undo = tree.add(entry, place);
  return { entry, undo, change: { type: "created", path: entry.path } };
}

function patch(tree: Tree, { path, version, set, unset, type, mixins }: PatchWrite): Applied {
  const entry = existing(tree, path, version);
  const { content } = entry;

  const undo = tree.update(entry, {
    type: type ?? content.type,
    mixins: mixins ?? content.mixins,
    properties: patchProperties(content.properties, set, unset),
    revision: content.revision + 1,
  });
  return { entry, undo, change: { type: "updated", path } };
}

function move(tree: Tree, { path, version, to, sibling }: MoveWrite): Applied {
  refuseRoot(path, "moved");
  const entry = existing(tree, path, version);
  if (path.isAncestorOf(to)) throw new GraftwayError("invalid", `${path} cannot move into itself, to ${to}.`);

  const undo = tree.move(entry, freePlace(tree, to, sibling));
  return { entry, undo, change: { type: "moved", from: path, path: entry.path } };
}

function reorder(tree: Tree, { path, version, before }: ReorderWrite): Applied {
  refuseRoot(path, "reordered");
  const entry = existing(tree, path, version);
  const parentPath = path.ancestor(1);
  const parent = existing(tree, parentPath);
  const next = before && existing(tree, parentPath.append([before]));

  const undo = tree.move(entry, { parent, name: entry.name, rank: parent.children.rankBefore(next) });
  return { entry, undo, change: { type: "moved", from: path, path: entry.path } };
}

function remove(tree: Tree, { path, version }: RemoveWrite): Applied {
  refuseRoot(path, "removed");

  const undo = tree.remove(existing(tree, path, version));
  return { undo, change: { type: "removed", path } };
}

function existing(tree: Tree, path: Path, version?: string): Entry {
  const entry = tree.find(path);
  if (!entry) throw new GraftwayError("not-found", `There is no node at ${path}.`);

  if (version !== undefined && version !== entry.version) {
    throw new GraftwayError("conflict", `${path} has changed since it was read. Read it again, then retry.`);
  }
  return entry;
}

/** The last place below the path's parent. */
function freePlace(tree: Tree, path: Path, sibling = false): Place {
  if (!path.parent) throw new GraftwayError("already-exists", "The root already exists.");

  const parent = existing(tree, path.parent);
  const nextIndex = parent.children.countNamed(path.name) + 1;
  if (!sibling && path.index < nextIndex)
    throw new GraftwayError("already-exists", `${path} already exists.`);
  if (!sibling && path.index > nextIndex) {
    throw new GraftwayError("invalid", `${path} would leave a gap: the next free index is ${nextIndex}.`);
  }
  return { parent, name: path.name, rank: parent.children.rankBefore() };
}

function refuseRoot(path: Path, action: string): void {
  if (path.isRoot) throw new GraftwayError("refused", `The root of a source cannot be ${action}.`);
}
