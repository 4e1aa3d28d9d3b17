import type { CheckedDocument } from "../../../connectors/sdk/checked-connector.js";
import { GraftwayError, quote } from "../../../model/error.js";
import { LOCAL } from "../../../model/key.js";
import type { Path } from "../../../model/path.js";
import { listAll } from "../../base/paging.js";
import { notFound } from "../../tree/federation/lookup.js";
import type { Place } from "../../tree/federation/mount-table.js";
import type { Tree } from "../../tree/federation/tree.js";
import type { ReadOnlyTree } from "../../storage/repository/connector.js";

/** In a subtree that is cloned, copied, updated, merged or versioned. Its outline is held in memory. */
export const MAX_NODES = 250_000;

/** A node of an own tree, where every node has an id. */
export interface OwnNode {
  readonly id: string;
  readonly path: Path;
  readonly document: CheckedDocument;
}

/** A node that the caller can read in full, and that lies in the own tree. `action` is for messages. */
export async function ownPlace(tree: Tree, target: Path, action: string): Promise<Place & { id: string }> {
  const { place, document } = await tree.get(target, { maxAge: 0 });
  const { caller, workspace } = tree.call;
  if (caller.sees(workspace, place.path) !== "all") {
    throw new GraftwayError("forbidden", `${caller.name} may not read all of ${quote(String(place.path))}.`);
  }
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

export async function nodeWithId(
  tree: ReadOnlyTree,
  id: string,
  signal: AbortSignal,
): Promise<OwnNode | undefined> {
  const path = await tree.locate(id, signal);
  const document = path && (await tree.get(path, signal));
  return document && { id, path, document };
}

/** A node and all below it, each before its children. */
export async function* walk(tree: ReadOnlyTree, top: OwnNode, signal: AbortSignal): AsyncGenerator<OwnNode> {
  const childrenOf = ({ path }: OwnNode) => listAll(path, (page) => tree.list(path, page, signal));
  const open = [childrenOf(top)];
  let count = 1;
  yield top;

  for (let children = open.at(-1); children; children = open.at(-1)) {
    signal.throwIfAborted();
    const next = await children.next();
    if (next.done) {
      open.pop();
      continue;
    }

    const { path, document } = next.value;
    if (document?.id === undefined) throw new GraftwayError("internal", `${path} was listed without its id.`);
    if (++count > MAX_NODES) {
      throw new GraftwayError(
        "exhausted",
        `One call may take in ${MAX_NODES} nodes. Work on smaller subtrees.`,
      );
    }
    const node = { id: document.id, path, document };
    yield node;
    open.push(childrenOf(node));
  }
}
