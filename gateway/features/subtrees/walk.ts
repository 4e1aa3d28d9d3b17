import { GraftwayError, quote } from "../../../model/error.js";
import { LOCAL } from "../../../model/key.js";
import type { Path } from "../../../model/path.js";
import type { SourceNode } from "../../base/paging.js";
import type { ReadOnlyTree } from "../../storage/repository/connector.js";
import { findById, type OwnNode } from "../../storage/repository/find-node.js";
import { childrenIn } from "../../tree/commit/own-session.js";
import { notFound } from "../../tree/federation/lookup.js";
import type { Place } from "../../tree/federation/mount-table.js";
import type { Tree } from "../../tree/federation/tree.js";
import { mayNotReadAll, type ReadFilter } from "./readable.js";

/** In a subtree that is cloned, copied, updated, merged or versioned. Its outline is held in memory. */
const MAX_NODES = 250_000;

/** An own tree or a version's archive on one snapshot, with what the caller may read of it. */
export interface FilteredTree {
  readonly tree: ReadOnlyTree;
  readonly filter: ReadFilter;
}

/** A node that the caller may read, and that lies in the own tree. `action` is for messages. */
export async function ownPlace(tree: Tree, target: Path, action: string): Promise<Place & { id: string }> {
  const { place, document } = await tree.get(target, { maxAge: 0 });
  const { caller, workspace } = tree.call;
  if (caller.sees(workspace, place.path) !== "all") throw mayNotReadAll(tree.call, place.path);
  refuseMounted(place, action);
  if (document.id === undefined) throw notFound(target);
  return { ...place, id: document.id };
}

export function refuseMounted({ path, mount }: Place, action: string): void {
  if (mount.source.name === LOCAL) return;
  throw new GraftwayError(
    "refused",
    `${quote(String(path))} lies in the source "${mount.source.name}". Only the gateway's own tree can be ${action}.`,
    { reason: "NOT_OWN_TREE" },
  );
}

/** The node with an id and all below it that pass the filter, each before its children. None if there is no such node. */
export async function* walk(
  { tree, filter }: FilteredTree,
  id: string,
  signal: AbortSignal,
): AsyncGenerator<OwnNode> {
  const top = await findById(tree, id);
  const open: (Iterator<SourceNode> | AsyncIterator<SourceNode>)[] = [(top ? [top] : []).values()];
  let count = 0;

  for (let siblings = open.at(-1); siblings; siblings = open.at(-1)) {
    signal.throwIfAborted();
    const next = await siblings.next();
    if (next.done) {
      open.pop();
      continue;
    }

    const { path } = next.value;
    const document = filter(next.value);
    if (document?.id === undefined) continue;
    if (++count > MAX_NODES) {
      throw new GraftwayError(
        "exhausted",
        `One call may take in ${MAX_NODES} nodes. Work on smaller subtrees.`,
      );
    }
    yield { id: document.id, path, document };
    if (!document.leaf) open.push(childrenIn(tree, path));
  }
}
