import { isPauseDue, pause } from "../../../model/async/pacing.js";
import type { Path } from "../../../model/path.js";
import { arrivalOf, basisOf, Verdict } from "./draft-verdict.js";
import type { Effect, GateContext } from "./rule.js";
import type { SessionReader } from "./session.js";
import { placeThrough, rulesFor } from "./taken-along.js";

/** A top of the draft, with the nodes below it that wait to be judged. */
interface Subtree {
  readonly top: Effect;
  /** Its index among the tops of its name that were filled with it. */
  readonly index: number;
  due: Effect[];
  /** Absent until its first nodes are judged. */
  verdict?: Verdict;
  hasFailed?: boolean;
}

interface EarlyJudgeParts {
  /** By the id of a subtree's top. */
  readonly verdicts: Map<string, Verdict>;
  /** The tree as it will be once this top stands at a path. */
  readonly contextOf: (top: Effect, landing: Path) => GateContext;
  /** The tree as it is, if the tops arrive as same-name siblings of the nodes there. */
  readonly siblingsIn?: SessionReader;
}

/**
 * Judges a draft's nodes from memory while it is filled, at the paths where they are expected to land. A node is due
 * once all its children are stored. A refusal only leaves its subtree without a verdict, since the expectation may be
 * wrong. Such a subtree is read back and judged when it is joined, and that decides.
 */
export class EarlyJudge {
  /** The last node that was stored, and its ancestors. */
  readonly #open: Effect[] = [];
  /** The last is the one that is being filled. */
  #subtrees: Subtree[] = [];
  readonly #topCounts = new Map<string, number>();

  constructor(private readonly parts: EarlyJudgeParts) {}

  add(effect: Effect, depth: number): void {
    this.closeFrom(depth);
    this.#open.push(effect);
    if (depth > 0) return;

    const { name } = effect.to.sourcePath;
    const index = (this.#topCounts.get(name) ?? 0) + 1;
    this.#topCounts.set(name, index);
    this.#subtrees.push({ top: effect, index, due: [] });
  }

  /** Notes that the open nodes from this depth down have all their children. */
  closeFrom(depth: number): void {
    const due = this.#subtrees.at(-1)?.due;
    while (this.#open.length > depth) {
      const node = this.#open.pop();
      if (node && this.#open.length > 0) due?.push(node);
    }
  }

  async judgeDue(): Promise<void> {
    for (const subtree of this.#subtrees) {
      if (isPauseDue()) await pause();
      subtree.hasFailed ||= !(await this.#passes(subtree).catch(() => false));
      subtree.due = [];

      const id = subtree.top.after?.id ?? "";
      if (subtree.verdict && !subtree.hasFailed) this.parts.verdicts.set(id, subtree.verdict);
      else this.parts.verdicts.delete(id);
    }
    this.#subtrees = this.#subtrees.slice(-1);
  }

  async #passes(subtree: Subtree): Promise<boolean> {
    const filledAt = subtree.top.to.sourcePath;
    const landing = subtree.verdict?.path ?? (await this.#landingOf(filledAt, subtree.index));
    const context = this.parts.contextOf(subtree.top, landing);
    const basis = await basisOf(context);
    const verdict = (subtree.verdict ??= new Verdict(landing, basis));
    if (verdict.basis !== basis) return false;

    const top = { ...subtree.top, to: placeThrough(subtree.top.to, landing), isGraft: true };
    const rules = await rulesFor("new-descendant", top, context);
    if (rules.length === 0) return true;

    const arrivals = subtree.due.map(({ to: { sourcePath }, after: document, parent, cause }) => {
      if (!document || !parent)
        throw new Error(`The drafted node ${sourcePath} lacks its document or its parent.`);
      const path = landing === filledAt ? sourcePath : sourcePath.rebase(filledAt, landing);
      return arrivalOf(top, { path, document, parent }, cause);
    });
    await verdict.judge(arrivals, rules, context);
    return true;
  }

  async #landingOf(filledAt: Path, amongTops: number): Promise<Path> {
    const { siblingsIn } = this.parts;
    const count = siblingsIn ? await countNamesakes(siblingsIn, filledAt) : 0;
    const index = count + amongTops;
    return index === filledAt.index ? filledAt : filledAt.ancestor(1).child(filledAt.name, index);
  }
}

/** Finds the last index of a path's name by doubling and halving, since there may be very many. */
async function countNamesakes(tree: SessionReader, path: Path): Promise<number> {
  const exists = async (index: number): Promise<boolean> =>
    (await tree.get(path.ancestor(1).child(path.name, index))) !== undefined;

  let step = 1;
  while (await exists(step)) step *= 2;

  let count = 0;
  for (step /= 2; step >= 1; step /= 2) if (await exists(count + step)) count += step;
  return count;
}
