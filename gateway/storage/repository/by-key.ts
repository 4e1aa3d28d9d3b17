import { LOCAL } from "../../../model/key.js";
import type { Current } from "../../tree/commit/session.js";
import { NEVER } from "../../base/waiting.js";
import type { ReadOnlyTree } from "./connector.js";

const PREFIX = `${LOCAL}:`;

/** The node of an own tree that has exactly this key. Any other text finds nothing. */
export async function findByKey(tree: ReadOnlyTree, key: string): Promise<Current | undefined> {
  const path = key.startsWith(PREFIX) ? await tree.locate(key.slice(PREFIX.length), NEVER) : undefined;
  const document = path && (await tree.get(path, NEVER));
  return document && { path, document };
}
