import { CONTENT } from "../../../model/node.js";
import type { Path } from "../../../model/path.js";
import { PathMap } from "../../../model/path-map.js";
import type { CommitContext, Effect } from "../../tree/commit/rule.js";
import { aliasesOf, type SessionReader } from "../../tree/commit/session.js";
import { endsOf } from "../../tree/commit/taken-along.js";
import { Binding } from "./binding.js";
import { fileOf, wantsBytes } from "./subject.js";

/** Which bindings cover what one commit writes, through links too. */
export class Coverage {
  private constructor(
    readonly bindings: readonly Binding[],
    private readonly session: SessionReader,
  ) {}

  static async of(all: readonly Binding[], { source, call, session }: CommitContext): Promise<Coverage> {
    const bindings: Binding[] = [];
    for (const binding of all.filter((it) => it.isIn(source.name, call.workspace))) {
      // A schema that was bound through a link holds where the link led then, and where it leads now.
      const { path, realPath } = binding.row;
      const aliases = realPath === path ? [] : await aliasesOf(session, binding.path);
      const others = new Set([realPath ?? path, ...aliases.map(String)].filter((it) => it !== path));
      bindings.push(binding, ...[...others].map((it) => new Binding({ ...binding.row, path: it })));
    }
    return new Coverage(bindings, session);
  }

  async some(path: Path, takes: (binding: Binding, path: Path) => boolean): Promise<boolean> {
    const aliases = this.bindings.length > 0 ? await aliasesOf(this.session, path) : [];
    return this.bindings.some((binding) => aliases.some((alias) => takes(binding, alias)));
  }

  /** The bindings that a node has not met yet, if it moves from `source` to `path` and nothing else moves. */
  async newAfterMove(source: Path, path: Path): Promise<Binding[]> {
    const from = (await this.session.realPath?.(source)) ?? source;
    if (from.name === CONTENT && path.name !== CONTENT) return [...this.bindings];

    const isRenamed = fileOf(from).name !== fileOf(path).name;
    const wasCovered = (it: Binding): boolean => it.row.depth === undefined && it.path.isAncestorOf(from);
    return this.bindings.filter((it) => !wasCovered(it) || (isRenamed && wantsBytes(it, path)));
  }

  /** The bindings into whose path a same-name sibling may have shifted. No binding's path has an index above 1. */
  shiftedInto(effects: readonly Effect[]): Binding[] {
    const vacated = new PathMap<true>();
    for (const { from, to } of effects.filter(({ along }) => !along).map(endsOf)) {
      if (to && from?.equals(to)) continue;

      if (from?.index === 1) vacated.set(from, true);
      // A node that is written to the place is checked as any other.
      if (to) vacated.delete(to);
    }
    return this.bindings.filter(({ path }) => vacated.nearest(path));
  }
}
