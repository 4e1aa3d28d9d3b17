import { GraftwayError, hasKind, quote } from "../../../../model/error.js";
import type { Update } from "../../../../model/operation.js";
import type { Path } from "../../../../model/path.js";
import { requirePermission } from "../../../base/call.js";
import { DraftCommit } from "../../../tree/commit/draft-commit.js";
import type { Graft, SeenNode } from "../../../tree/commit/draft-join.js";
import type { IncomingNode } from "../formats/format.js";
import { Clashes, MAX_SUBTREES } from "./clashes.js";
import { Relinker } from "./relinker.js";
import type { ImportedTops, ImportParts, RunningImport } from "./running-import.js";

/** Builds the file in a draft, where nobody sees it, and joins that to the tree in one transaction. */
export function importIntoOwnTree(parts: ImportParts, running: RunningImport): Promise<ImportedTops> {
  const { tree, parent, context, options } = running;
  const { call } = tree;

  return DraftCommit.run(parts, call, { cause: "client", lockTokens: options.lockTokens }, async (commit) => {
    const clashes = new Clashes(running);
    const tops = await commit.fill(parent, withFreeIds(parts, running, clashes), {
      sibling: options.sibling,
      explain: (error, { line, id = "" }) =>
        hasKind(error, "already-exists")
          ? context.fault(line, `the UUID ${quote(id)} is in the file twice. Keep one.`)
          : context.placed(error, line),
    });

    let set = running.nodes.parentProperties;
    if (clashes.hasRenewed) {
      const relinker = new Relinker(commit.draft, clashes, call.signal);
      await relinker.relinkDraft(commit.referrers);
      set = { ...set, ...(await relinker.relinked(set)) };
    }

    const { removals } = clashes;
    const grafts = await graftsOf(
      parts,
      running,
      commit,
      tops,
      options.uuidClash === "replace" ? removals : [],
    );
    for (const graft of grafts) clashes.checkStays(graft.parent.path);
    const updates: Update[] =
      Object.keys(set).length > 0 ? [{ op: "update", path: parent.node.path, set }] : [];

    const places = await parts.ownTree.transact(async (within) => {
      const joined = await commit.join(within, { grafts, removals, updates });
      await parts.registry.addNamespaces(call, within.transaction, within.announce, context.namespaces.added);
      return joined;
    });
    const paths = places.map(
      ({ path, sourcePath }) => tree.mounts.pathThrough(parent.place.mount, sourcePath) ?? path,
    );
    return { paths, clashCount: clashes.count };
  });
}

/** The file's nodes, with every clash of ids settled. */
async function* withFreeIds(
  { store, repository }: ImportParts,
  running: RunningImport,
  clashes: Clashes,
): AsyncGenerator<IncomingNode[]> {
  const { tree, nodes, context } = running;
  let topCount = 0;

  for await (const batch of nodes) {
    const ids = batch.flatMap(({ id }) => id ?? []);
    const existing = new Map<string | undefined, Path | undefined>();
    if (ids.length > 0) {
      await store.read(async (snapshot) => {
        const own = repository.reading(snapshot, tree.call.workspace);
        const paths = await own.locateAll(ids);
        ids.forEach((id, i) => existing.set(id, paths[i]));
      });
    }

    const settled: IncomingNode[] = [];
    for (const node of batch) {
      try {
        settled.push(clashes.settle(node, existing.get(node.id)));
        if (node.depth === 0) await checkTop(running, node.name, ++topCount);
      } catch (error) {
        throw context.placed(error, node.line);
      }
    }
    yield settled;
  }
}

/** A taken name is refused now where that is certain, rather than after the whole file. */
async function checkTop(
  { tree, parent, options }: RunningImport,
  name: string,
  count: number,
): Promise<void> {
  if (count > MAX_SUBTREES) {
    const message = `an exported root may have ${MAX_SUBTREES} children. Give it a name, so that it is one node.`;
    throw new GraftwayError("exhausted", message);
  }

  const path = parent.node.path.child(name);
  requirePermission(tree.call, "write", path);
  const mayGo = options.uuidClash === "remove" || options.uuidClash === "replace";
  if (options.sibling || mayGo || !(await tree.find(path))) return;

  const advice = "Import it under another name, as a same-name sibling, or in place of that node.";
  throw new GraftwayError("already-exists", `${quote(path.toString())} already exists. ${advice}`);
}

/** A node that replaces another leaves its place in the file for that node's. The other tops go below the parent. */
async function graftsOf(
  { repository }: ImportParts,
  { tree, parent, options }: RunningImport,
  commit: DraftCommit,
  tops: readonly string[],
  replaced: readonly SeenNode[],
): Promise<Graft[]> {
  const { signal, workspace } = tree.call;
  const draft = commit.draft.connector;
  const below = { path: parent.place.sourcePath, id: parent.document.id ?? "" };
  const grafts = new Map<string, Graft>(replaced.map(({ id }) => [id, { id, parent: below }]));
  for (const id of tops) {
    const isRepeatedName = (await draft.locate(id, signal))?.index !== 1;
    grafts.set(id, { id, parent: below, sibling: options.sibling === true || isRepeatedName });
  }

  for (const replaces of replaced) {
    const { id } = replaces;
    const path = await draft.locate(id, signal);
    const parentId = (await repository.connector(workspace).get(replaces.path, signal))?.parentId;
    if (!path || parentId === undefined)
      throw new GraftwayError("conflict", "A node that was to be replaced has gone meanwhile. Try again.");

    if (path.depth > 1) await commit.lift(path);
    grafts.set(id, {
      id,
      replaces,
      sibling: options.sibling,
      parent: { path: replaces.path.ancestor(1), id: parentId },
    });
  }
  return [...grafts.values()];
}
