import { isPauseDue, pause } from "../../../model/async/pacing.js";
import type { Path } from "../../../model/path.js";
import { chunksOf, MAX_RUN } from "../../base/grouping.js";
import type { SourceNode } from "../../base/paging.js";
import { holdsReferences, idOfKey, referencedKeys } from "../../base/references.js";
import { inBatches } from "../../storage/repository/draft.js";
import { findById } from "../../storage/repository/find-node.js";
import { Applier } from "./applier.js";
import type { Cause, CommitRule, Effect, GateContext } from "./rule.js";
import type { SessionReader } from "./session.js";
import { type Descendant, descendantsOf, placeThrough, rulesFor } from "./taken-along.js";

/** The cause for which a node was drafted, where that is not its top's. */
export type CauseOf = (id: string | undefined) => Cause | undefined;

/**
 * What is known of a drafted subtree that is judged before the joining transaction: its nodes pass the rules if it
 * lands at `path`, and the rules still have the same `basis`. Nodes that hold references are set aside until the whole
 * subtree is there. They pass as long as the nodes outside the subtree that they refer to do not change.
 */
export class Verdict {
  /** The ids of the nodes that hold references. */
  readonly referrers: string[] = [];
  /** Whether `judgeReferrers` has run. */
  hasTriedReferrers = false;

  /** If the referrers passed: by id, the state of each node outside the subtree that they refer to. */
  #targets: Map<string, string> | undefined;

  constructor(
    readonly path: Path,
    readonly basis: string,
  ) {}

  /** Siblings after the first are alike to the rules. Otherwise a draft could be judged for ever while others add some. */
  standsAt(real: Path, basis: string): boolean {
    const { path } = this;
    const areLater = path.index > 1 && real.index > 1 && path.name === real.name;
    return basis === this.basis && (areLater ? path.ancestor(1).equals(real.ancestor(1)) : path.equals(real));
  }

  /** Judges arrivals, but for those that hold references. */
  async judge(
    arrivals: readonly Effect[],
    rules: readonly CommitRule[],
    context: GateContext,
  ): Promise<void> {
    const rest = arrivals.filter(({ after }) => {
      const isReferrer = holdsReferences(after?.properties ?? {});
      if (isReferrer) this.referrers.push(after?.id ?? "");
      return !isReferrer;
    });
    await judgeArrivals(rest, rules, context);
  }

  /** A refusal is not final, since a target may arrive with the same commit. The joining transaction then judges them. */
  async judgeReferrers(top: Effect, causeOf: CauseOf, context: GateContext): Promise<void> {
    this.hasTriedReferrers = true;
    const { session } = context;
    const seen = new Set<string>();
    const targets = new Map<string, string>();

    async function* notingTargets(referrers: AsyncIterable<Descendant>): AsyncGenerator<Descendant> {
      for await (const referrer of referrers) {
        for (const id of referencedKeys(referrer.document.properties).map(idOfKey)) {
          if (id === undefined || seen.has(id)) continue;
          seen.add(id);
          const target = await findById(session, id);
          if (!target || !top.to.sourcePath.isAtOrAbove(target.path)) targets.set(id, stateOf(target));
        }
        yield referrer;
      }
    }

    const judging = judgeNodes(top, notingTargets(withIds(this.referrers, session)), causeOf, context);
    this.#targets = await judging.then(
      () => targets,
      () => undefined,
    );
  }

  /** Call it in the joining transaction. */
  async checkReferrers(top: Effect, causeOf: CauseOf, context: GateContext): Promise<void> {
    if (this.referrers.length === 0 || (await this.#areTargetsUnchanged(context.session))) return;
    await judgeNodes(top, withIds(this.referrers, context.session), causeOf, context);
  }

  async #areTargetsUnchanged(session: SessionReader): Promise<boolean> {
    for (const run of chunksOf([...(this.#targets ?? [])], MAX_RUN)) {
      for (const [id, state] of run) if (stateOf(await findById(session, id)) !== state) return false;
      if (isPauseDue()) await pause();
    }
    return this.#targets !== undefined;
  }
}

/** Reads a subtree back from its draft, and judges it. */
export async function verdictOn(
  top: Effect,
  node: SourceNode,
  causeOf: CauseOf,
  context: GateContext,
): Promise<Verdict> {
  const verdict = new Verdict(node.path, await basisOf(context));
  const rules = await rulesFor("new-descendant", top, context);
  for await (const arrivals of arrivalsOf(top, descendantsOf(node, context.session), causeOf))
    await verdict.judge(arrivals, rules, context);
  return verdict;
}

/** Has the rules complete and judge nodes that arrive below `top`, as if each had been created by itself. */
export async function judgeNodes(
  top: Effect,
  nodes: AsyncIterable<Descendant>,
  causeOf: CauseOf,
  context: GateContext,
): Promise<void> {
  const rules = await rulesFor("new-descendant", top, context);
  for await (const arrivals of arrivalsOf(top, nodes, causeOf)) await judgeArrivals(arrivals, rules, context);
}

/** All that the rules judge by, apart from the nodes. */
export async function basisOf(context: GateContext): Promise<string> {
  return JSON.stringify([
    await definitionsOf(context),
    context.rules.map((rule) => rule.settings?.(context)),
  ]);
}

export async function definitionsOf(context: GateContext): Promise<string[]> {
  const lists = context.rules.map(async (rule) => (await rule.definitions?.(context)) ?? []);
  return (await Promise.all(lists)).flat();
}

export function arrivalOf(top: Effect, node: Descendant, cause = top.cause): Effect {
  const { path, document, parent } = node;
  const { type, mixins, properties, id } = document;
  const place = placeThrough(top.to, path);
  return {
    along: "new-descendant",
    write: { op: "create", path, type, mixins, properties, id },
    place,
    to: place,
    parent,
    after: document,
    cause,
    final: () => Promise.resolve(node),
  };
}

async function judgeArrivals(
  arrivals: readonly Effect[],
  rules: readonly CommitRule[],
  context: GateContext,
): Promise<void> {
  const concerned = { ...context, rules };
  for (const run of chunksOf(arrivals, MAX_RUN)) {
    if (isPauseDue()) await pause();
    context.call.signal.throwIfAborted();
    await new Applier(concerned).finish(run);
  }
}

async function* arrivalsOf(
  top: Effect,
  nodes: AsyncIterable<Descendant>,
  causeOf: CauseOf,
): AsyncGenerator<Effect[]> {
  for await (const batch of inBatches(nodes, ({ document }) => document.properties))
    yield batch.map((node) => arrivalOf(top, node, causeOf(node.document.id)));
}

async function* withIds(ids: readonly string[], session: SessionReader): AsyncGenerator<Descendant> {
  for (const id of ids) {
    const node = await findById(session, id);
    const parent = node && (await session.get(node.path.ancestor(1)));
    if (parent) yield { ...node, parent };
  }
}

function stateOf(node: SourceNode | undefined): string {
  return node ? `${node.document.version ?? ""}${node.path}` : "";
}
