import { quote } from "../../../../model/error.js";
import { LOCAL } from "../../../../model/key.js";
import type { Path } from "../../../../model/path.js";
import { type Call, requirePermission } from "../../../base/call.js";
import { UNCACHED } from "../../../sources/cache/entry.js";
import { readOnly } from "../../../tree/commit/errors.js";
import { missingParent, notFound } from "../../../tree/federation/lookup.js";
import type { Tree, TreeNode } from "../../../tree/federation/tree.js";
import type { TransferView } from "../formats/format.js";
import { ImportContext } from "../formats/import-context.js";
import { openFile } from "../formats/open-file.js";
import { IncomingNodes } from "./incoming-nodes.js";
import { importIntoOwnTree } from "./into-own-tree.js";
import { importIntoSource } from "./into-source.js";
import type { ImportedTops, ImportOptions, ImportParts } from "./running-import.js";

const MAX_WARNINGS = 20;

export interface Imported extends ImportedTops {
  readonly view: TransferView;
  readonly nodeCount: number;
  readonly warnings: readonly string[];
}

/** Reads a file into the tree below `target`, all or nothing. `bytes` must throw if the file is cut off. */
export async function importFile(
  parts: ImportParts,
  call: Call,
  target: Path,
  bytes: AsyncIterable<Uint8Array>,
  options: ImportOptions,
): Promise<Imported> {
  const tree = parts.federation.tree(call);
  const path = await tree.pathOf(target);
  // Before any of the file is read, since reading it stores its binaries.
  requirePermission(call, "write", path);
  const parent = await nearestExisting(tree, path, options.parents);
  const { source } = parent.place.mount;
  if (!source.capabilities?.write) throw readOnly(source);

  const types = await parts.store.read((snapshot) => parts.registry.at(snapshot));
  const context = new ImportContext(parts.binaries, types, options);
  const { view, nodes: inFile } = await openFile(bytes, context, options.view);
  const missing = path.names.slice(parent.node.path.depth);
  const nodes = new IncomingNodes(inFile, context, { missing, name: options.name });

  const running = { tree, parent, nodes, context, options };
  const stored = await (source.name === LOCAL
    ? importIntoOwnTree(parts, running)
    : importIntoSource(parts, running));

  const clashes = context.namespaces.clashes.map(
    ({ prefix, uri }) =>
      `The file's prefix ${quote(prefix)} stands for ${quote(uri)}. Its names joined the namespace that has this prefix here.`,
  );
  const warnings = [...context.warnings, ...clashes].slice(0, MAX_WARNINGS);
  return { ...stored, view, nodeCount: nodes.count, warnings };
}

async function nearestExisting(tree: Tree, path: Path, mayBeMissing = false): Promise<TreeNode> {
  const found = await tree.find(path, UNCACHED);
  if (found) return found;

  if (mayBeMissing && path.parent && path.index === 1) return nearestExisting(tree, path.parent, true);
  throw mayBeMissing ? notFound(path) : missingParent(path);
}
