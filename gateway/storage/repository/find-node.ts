import { GraftwayError } from "../../../model/error.js";
import type { SourceNode } from "../../base/paging.js";
import { idOfKey } from "../../base/references.js";
import { NEVER_ABORTED } from "../../base/waiting.js";
import type { ReadOnlyTree } from "./connector.js";

/** A node of an own tree, where every node has an id. */
export interface OwnNode extends SourceNode {
  readonly id: string;
}

type Locator = Pick<ReadOnlyTree, "get" | "locate">;

export async function findById(tree: Locator, id: string): Promise<OwnNode | undefined> {
  const path = await tree.locate(id, NEVER_ABORTED);
  const document = path && (await tree.get(path, NEVER_ABORTED));
  return document && { id, path, document };
}

/** The node that has exactly this key. Any other text finds nothing. */
export async function findByKey(tree: Locator, key: string): Promise<OwnNode | undefined> {
  const id = idOfKey(key);
  return id === undefined ? undefined : findById(tree, id);
}

/** For a node that was seen earlier in the same call. */
export async function getById(tree: Locator, id: string): Promise<OwnNode> {
  const node = await findById(tree, id);
  if (!node) throw changedMeanwhile();
  return node;
}

export function changedMeanwhile(): GraftwayError {
  return new GraftwayError("conflict", "The subtree changed while it was being read. Try again.");
}
