import { LOCAL } from "../../../model/key.js";
import type { SourceNode } from "../../base/paging.js";
import { NEVER_ABORTED } from "../../base/waiting.js";
import type { ReadOnlyTree } from "./connector.js";

const PREFIX = `${LOCAL}:`;

/** The node of an own tree that has exactly this key. Any other text finds nothing. */
export async function findByKey(
  tree: Pick<ReadOnlyTree, "get" | "locate">,
  key: string,
): Promise<SourceNode | undefined> {
  const path = key.startsWith(PREFIX)
    ? await tree.locate(key.slice(PREFIX.length), NEVER_ABORTED)
    : undefined;
  const document = path && (await tree.get(path, NEVER_ABORTED));
  return document && { path, document };
}
