import { GraftwayError } from "../../../../model/error.js";
import { LOCAL } from "../../../../model/key.js";
import { Path } from "../../../../model/path.js";
import type { Properties } from "../../../../model/value.js";
import { commitDraft, type Graft, type Pin } from "../../../tree/commit/draft-commit.js";
import type { Draft } from "../../../storage/repository/draft.js";
import { Clashes } from "./clashes.js";
import { DraftFiller, type Top } from "./draft-filler.js";
import type { RunningImport, ImportParts, ImportedTops } from "./running-import.js";
import { Relinker } from "./relinker.js";

/** Builds the file in a draft, where nobody sees it, and joins that to the tree in one transaction. */
export async function importIntoOwnTree(parts: ImportParts, job: RunningImport): Promise<ImportedTops> {
  const { tree, parent, reading, options } = job;
  const { call } = tree;
  const draft = await parts.repository.draft(call.workspace);
  try {
    const judge = await parts.judgeDraft(call, draft);
    const clashes = new Clashes(job);
    const filler = new DraftFiller(parts, job, { draft, judge, clashes });
    await filler.fill();

    let set: Properties = job.arrivals.parentProperties;
    if (options.uuidClash === "new" && clashes.count > 0) {
      const relinker = new Relinker(draft, clashes, call.signal);
      if (filler.hasReferences) await relinker.relinkDraft();
      set = { ...set, ...(await relinker.relinked(set)) };
    }

    const removals = clashes.doomed;
    const replacements = options.uuidClash === "replace" ? removals : [];
    const grafts = await graftsOf(parts, job, draft, filler.tops, replacements);
    for (const graft of grafts) clashes.checkStays(graft.parent.path);

    const attached = await commitDraft(parts, call, {
      ...{ draft, judge, grafts, removals, lockTokens: options.lockTokens },
      updates: Object.keys(set).length > 0 ? [{ op: "update", path: parent.node.path, set }] : [],
      alongside: (transaction, announce) =>
        parts.registry.addNamespaces(call, transaction, announce, reading.namespaces.added),
    });

    const shown = (path: Path): Path | undefined =>
      tree.mounts.pathThrough(parent.place.mount, path) ?? tree.placeOf(LOCAL, path)?.path;
    return { paths: attached.flatMap((path) => shown(path) ?? []), clashCount: clashes.count };
  } finally {
    await draft.close();
  }
}

/** A node that replaces another leaves its place in the file for that node's. The other tops go below the parent. */
async function graftsOf(
  parts: ImportParts,
  { tree, parent, options }: RunningImport,
  draft: Draft,
  tops: readonly Top[],
  replaced: readonly Pin[],
): Promise<Graft[]> {
  const { signal, workspace } = tree.call;
  const own = parts.repository.connector(workspace);
  const remaining = new Map(tops.map((top) => [top.from.name, top]));
  const grafts: Graft[] = [];

  for (const replaces of replaced) {
    const path = await draft.connector.locate(replaces.id, signal);
    const parentId = (await own.get(replaces.path, signal))?.parentId;
    if (!path || parentId === undefined)
      throw new GraftwayError("conflict", "A node that was to be replaced has gone meanwhile. Try again.");

    const top = path.depth === 1 ? remaining.get(path.name) : undefined;
    const name = top?.name ?? path.name;
    if (top) remaining.delete(path.name);

    const from = Path.of(`replacement ${grafts.length}`);
    await draft.connector.write([{ op: "move", path, to: from }], signal);
    const sibling = options.sibling === true || name === replaces.path.name;
    grafts.push({ from, name, sibling, replaces, parent: { path: replaces.path.ancestor(1), id: parentId } });
  }

  const below = { path: parent.place.sourcePath, id: parent.document.id ?? "" };
  return [...grafts, ...[...remaining.values()].map((top) => ({ ...top, parent: below }))];
}
