import { FILE } from "../../../model/node.js";
import { listAll, type SourceNode } from "../../base/paging.js";
import type { Source } from "../../sources/connections/source.js";
import type { Effect } from "./rule.js";

/** Past this many, watchers hear of the rest of a moved folder a second time, as created. */
const MAX_NODES = 2000;

/** What is inside the folders that a commit has moved, each node before its children. */
export async function movedContents(source: Source, effects: readonly Effect[]): Promise<SourceNode[]> {
  const moves = effects.filter(({ write, after }) => write.op === "move" && after?.type !== FILE);
  const folders = moves.map(({ to }) => to.sourcePath);
  const contents: SourceNode[] = [];

  for (const folder of folders) {
    const children = listAll(folder, (page) =>
      source.call(undefined, (it, signal) => it.list(folder, page, signal)),
    );
    for await (const { path, document: given } of children) {
      const document = given ?? (await source.call(undefined, (it, signal) => it.get(path, signal)));
      if (!document) continue;

      if (contents.push({ path, document }) === MAX_NODES) return contents;
      if (document.type !== FILE) folders.push(path);
    }
  }
  return contents;
}
