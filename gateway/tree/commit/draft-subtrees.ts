import { mapPaced } from "../../../model/async/pacing.js";
import { UNSTRUCTURED } from "../../../model/node.js";
import type { Path } from "../../../model/path.js";
import type { Call } from "../../base/call.js";
import type { CommitEvent } from "../../sources/changes/events.js";
import { getById } from "../../storage/repository/find-node.js";
import type { Place } from "../federation/mount-table.js";
import { DraftCommit, type DraftCommitParts } from "./draft-commit.js";
import type { DraftNode, DraftNodes } from "./draft-fill.js";
import type { GatedTransaction } from "./own-commit.js";
import type { Step, Steps } from "./plan.js";
import type { Cause, CommitOptions, Effect } from "./rule.js";

/** A smaller subtree is not worth a transaction of its own. */
const MIN_SUBTREE_NODES = 50;
/** Up to this many nodes of new subtrees are written in the commit's own transaction. */
const MAX_WRITTEN_AT_ONCE = 1000;
/** The real parent may be made by the commit itself. The rules see it when the subtree is attached. */
const ANY_PARENT = { type: UNSTRUCTURED, mixins: [], properties: {} };
/** Thrown only to give the draft up. */
const UNDECIDED = new Error("A draft cannot decide this commit.");

/** A subtree that a commit creates whole. */
export interface NewSubtree {
  /** Where its parent is expected to be. A wrong guess costs only time. */
  readonly parent: Place;
  /** Whether it is expected to arrive as a same-name sibling if its name is taken. */
  readonly sibling?: boolean;
  readonly nodes: DraftNodes<DraftNode>;
}

/** Turns the step that would create a subtree's top into one that attaches the whole subtree. */
export type Attaching = (subtree: NewSubtree, top: Step) => Step;

/** Runs the commit's transaction, in which `apply` gives each step's effect. */
export type Transact<T> = (apply: (within: GatedTransaction) => Promise<Effect[]>) => Promise<T>;

interface CommitWithSubtrees {
  readonly call: Call;
  readonly options: CommitOptions;
  readonly subtrees: readonly NewSubtree[];
  /** Of their nodes that name none. */
  readonly cause: Cause;
  /** Whether other steps may follow a subtree's. */
  readonly mayBeMended: boolean;
  /** The steps of one attempt, without those below the subtrees' tops. */
  readonly stepsOf: (attaching: Attaching, within: GatedTransaction) => Steps;
}

/** Which of a commit's new subtrees are to be drafted. */
export function worthDrafting<Subtree>(
  subtrees: readonly Subtree[],
  sizeOf: (subtree: Subtree) => number,
): Subtree[] {
  const large = subtrees.filter((subtree) => sizeOf(subtree) >= MIN_SUBTREE_NODES);
  return large.reduce((total, subtree) => total + sizeOf(subtree), 0) > MAX_WRITTEN_AT_ONCE ? large : [];
}

/**
 * Commits to the own tree with new subtrees built in a draft, so that the transaction only attaches them. Returns
 * undefined, having changed nothing, if every node must be written in the transaction after all: because types or
 * schemas changed meanwhile, or because the rules object to a subtree that later steps may still mend.
 */
export async function commitWithDraft<T extends object>(
  parts: DraftCommitParts,
  { call, options, subtrees, cause, mayBeMended, stepsOf }: CommitWithSubtrees,
  transact: Transact<T>,
): Promise<T | undefined> {
  const committing = DraftCommit.run(parts, call, { ...options, cause }, async (commit) => {
    const ids = new Map<NewSubtree, string | undefined>();
    const pathsById = new Map<string | undefined, Path[]>();
    for (const subtree of subtrees) {
      const { parent: place, nodes, sibling } = subtree;
      const paths: Path[] = [];
      const onStored = (path: Path) => paths.push(path);
      const [id] = await commit.fill({ place, document: ANY_PARENT }, nodes, { sibling, onStored });
      ids.set(subtree, id);
      pathsById.set(id, paths);
    }

    return transact(async (within) => {
      if (await commit.hasNewDefinitions(within)) throw UNDECIDED;

      const steps = stepsOf((subtree, top) => attachingStep(top, ids.get(subtree), commit, within), within);
      let events: readonly CommitEvent[] = [];
      const holdingBack = { ...within, announce: (more: typeof events) => (events = events.concat(more)) };
      const effects = await parts.ownTree.apply(holdingBack, call, steps, options);
      await commit.checkGrafts(mayBeMended ? givingUpOnRefusal(within) : within, effects, options);
      within.announce(await withDescendants(events, effects, pathsById));
      return effects;
    });
  });
  return committing.catch((error: unknown) => {
    if (error !== UNDECIDED) throw error;
    return undefined;
  });
}

function attachingStep(
  top: Step,
  id: string | undefined,
  { draft }: DraftCommit,
  { transaction }: GatedTransaction,
): Step {
  const { operation } = top;
  if (id === undefined || operation.op !== "create") throw new Error("This step creates no drafted subtree.");

  const attach = async (to: Path) => {
    const { path: from } = await getById(draft.within(transaction), id);
    return draft.attach(transaction, from, to, { sibling: operation.sibling });
  };
  return { ...top, operation: { ...operation, id }, attach };
}

/** Watchers hear of each node of a subtree, right after its top, as they do when it is not drafted. */
async function withDescendants(
  events: readonly CommitEvent[],
  effects: readonly Effect[],
  pathsById: ReadonlyMap<string | undefined, readonly Path[]>,
): Promise<CommitEvent[]> {
  // By the path object, which an effect shares with its event. Two tops may land at equal paths in turn.
  const grafts = new Map(
    effects
      .filter(({ isGraft }) => isGraft)
      .map(({ to, after }) => [to.sourcePath, pathsById.get(after?.id)]),
  );

  const all: CommitEvent[] = [];
  for (const event of events) {
    all.push(event);
    if (event.kind !== "source" || event.change.type !== "created") continue;

    const { source, change } = event;
    const [top, ...below] = grafts.get(change.path) ?? [];
    if (!top) continue;
    await mapPaced(below, (path) =>
      all.push({ kind: "source", source, change: { type: "created", path: path.rebase(top, change.path) } }),
    );
  }
  return all;
}

function givingUpOnRefusal(within: GatedTransaction): GatedTransaction {
  const giveUp = (): never => {
    throw UNDECIDED;
  };
  return { ...within, postpone: (work) => within.postpone(() => work().catch(giveUp)) };
}
