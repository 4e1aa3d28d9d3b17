import { hasKind } from "../../../../model/error.js";
import { parseKey } from "../../../../model/key.js";
import { Path } from "../../../../model/path.js";
import type { Scope } from "../../../../model/scope.js";
import { UNCACHED } from "../../../sources/cache/entry.js";
import type { TreeNode } from "../../../tree/federation/tree.js";
import { MountRegion } from "./mount-region.js";
import { queryableNodes, type QueryNode, type ReadContext } from "./read-context.js";

/** The federation as a query sees it. It gives only nodes that are queryable and that the caller may read. */
export class QueryTree {
  constructor(private readonly context: ReadContext) {}

  /** False if a sibling may be hidden from the caller, so that a miss on `a[2]` says nothing about `a[3]`. */
  get canProbe(): boolean {
    return this.context.tree.call.caller.seesEverything;
  }

  async get(paths: readonly Path[]): Promise<QueryNode[]> {
    return queryableNodes(this.context, await this.#findAll(paths));
  }

  /** The children with these names, same-name siblings included. It requires `canProbe`. */
  async childrenNamed(parent: Path, names: readonly string[]): Promise<QueryNode[]> {
    const found: TreeNode[] = [];
    let wanted = names.map((name) => parent.child(name));
    while (wanted.length > 0) {
      const items = await this.#findAll(wanted);
      found.push(...items);
      wanted = items.map(({ node }) => parent.child(node.name, node.path.index + 1));
    }
    return queryableNodes(this.context, found);
  }

  /** Every path at which the node with this key shows. */
  async pathsOf(key: string): Promise<Path[]> {
    const { tree, gaps } = this.context;
    const source = sourceOfKey(key);
    if (source === undefined || !tree.mounts.cacheOf(source)?.source.settings.queryable) return [];

    const found = await gaps.attempt(source, Path.ofKey(key), () => tree.find(Path.ofKey(key), UNCACHED));
    return found ? tree.mounts.placesOf(source, found.place.sourcePath).map(({ path }) => path) : [];
  }

  /** Null if the source could not be read. */
  async countChildren(path: Path): Promise<number | null> {
    const { tree, gaps } = this.context;
    let count = 0;
    try {
      for await (const { nodes } of tree.walk(path, { depth: 1, properties: [], allowPlaceholders: true }))
        count += nodes.length;
    } catch (error) {
      if (hasKind(error, "not-found")) return count;

      gaps.note(tree.mounts.place(path).mount.source.name, path, error);
      return null;
    }
    return count;
  }

  /** Throws if there is no node at the path. */
  async requireNode(path: Path): Promise<void> {
    const { tree, gaps } = this.context;
    const { source } = tree.mounts.place(path).mount;
    try {
      if (source.settings.queryable) await tree.get(path, UNCACHED);
    } catch (error) {
      if (hasKind(error, "not-found")) throw error;
      gaps.note(source.name, path, error);
    }
  }

  /** Cuts a scope where mounts begin, without calling any source. */
  regions(scope: Scope): MountRegion[] {
    const { mounts, call } = this.context.tree;
    return mounts
      .scopesOf(scope)
      .filter(
        ({ mount, path }) =>
          mount.source.settings.queryable && call.caller.sees(call.workspace, path) !== "nothing",
      )
      .map((span) => new MountRegion(this.context, span));
  }

  async #findAll(paths: readonly Path[]): Promise<TreeNode[]> {
    const { tree, gaps } = this.context;
    const finding = paths.map(async (path) => {
      const { name, settings } = tree.mounts.place(path).mount.source;
      return settings.queryable ? await gaps.attempt(name, path, () => tree.find(path, UNCACHED)) : undefined;
    });
    return (await Promise.all(finding)).filter((item) => item !== undefined);
  }
}

/** Text that is no key is the key of no node. */
function sourceOfKey(key: string): string | undefined {
  try {
    return parseKey(key).source;
  } catch {
    return undefined;
  }
}
