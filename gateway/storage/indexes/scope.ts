import type { Path } from "../../../model/path.js";
import type { Scope } from "../../../model/scope.js";
import { allOf } from "../../base/waiting.js";
import { ChildList } from "../repository/child-list.js";
import type { SearchedTree } from "../repository/indexer.js";
import type { Ref } from "../repository/ref.js";
import { SameNameSiblings } from "../repository/same-name-siblings.js";
import { recordsOf } from "../repository/tables.js";
import type { IndexLookup } from "./lookup.js";

const AT_ONCE = 32;

export function isWholeTree({ path, depth }: Scope): boolean {
  return path.isRoot && depth === Infinity;
}

/** The nodes below a scope's top. Undefined if there are more than `limit`. */
export function refsBelow(tree: SearchedTree, scope: Scope, limit: number): Promise<Ref[] | undefined> {
  return tree.read(async (nodes) => {
    const top = await nodes.find(scope.path);
    const space = recordsOf(nodes.reader, tree.workspace);

    const found: Ref[] = [];
    let level = top === undefined ? [] : [top];
    for (let depth = 0; depth < scope.depth && level.length > 0; depth++) {
      const foundAbove = found.length;
      for (let start = 0; start < level.length; start += AT_ONCE) {
        const parents = level.slice(start, start + AT_ONCE);
        const most = limit - found.length + 1;
        const lists = await Promise.all(
          parents.map((parent) => new ChildList(space, parent).after(undefined, most)),
        );
        for (const { ref } of lists.flat()) found.push(ref);
        if (found.length > limit) return undefined;
      }
      level = found.slice(foundAbove);
    }
    return found;
  });
}

/** A parent lists its children by name already, however many other nodes have that name. */
export function childrenNamed(tree: SearchedTree, parent: Path, names: readonly string[]): IndexLookup {
  const siblingsNamed = (name: string, skipped: number): Promise<Ref[]> =>
    tree.read(async (nodes) => {
      const top = await nodes.find(parent);
      if (top === undefined) return [];

      const list = await SameNameSiblings.of(recordsOf(nodes.reader, tree.workspace), top, name);
      const length = Math.min(list.count - skipped, AT_ONCE);
      const refs = await allOf(Array.from({ length }, (_, i) => list.at(skipped + i + 1)));
      return refs.filter((ref) => ref !== undefined);
    });

  return {
    description: "the parent's names",
    async *candidates() {
      for (let start = 0; start < names.length; start += AT_ONCE) {
        let open = names.slice(start, start + AT_ONCE);
        for (let skipped = 0; open.length > 0; skipped += AT_ONCE) {
          const pages = await Promise.all(open.map((name) => siblingsNamed(name, skipped)));
          yield pages.flat();
          open = open.filter((_, i) => pages[i]?.length === AT_ONCE);
        }
      }
    },
  };
}
