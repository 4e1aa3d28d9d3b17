import { UNSTRUCTURED } from "../../../model/node.js";
import type { Create } from "../../../model/operation.js";
import type { Path } from "../../../model/path.js";
import { runsOf } from "../../base/grouping.js";
import { getById } from "../../storage/repository/find-node.js";
import type { MountTable } from "../federation/mount-table.js";
import { DraftCommit, type DraftCommitParts } from "./draft-commit.js";
import type { DraftNode } from "./draft-fill.js";
import type { GatedTransaction } from "./own-commit.js";
import type { PlannedCommit, Step } from "./plan.js";
import type { Cause, Effect } from "./rule.js";
import { placeThrough } from "./taken-along.js";

/** A copy of fewer nodes is not worth a transaction of its own. */
const MIN_COPY_NODES = 50;
/** Up to this many copied nodes are written in the commit's own transaction. */
const MAX_COPIED_AT_ONCE = 1000;
/** The real parent may be made by the commit itself. The rules see it when the copy is attached. */
const ANY_PARENT = { type: UNSTRUCTURED, mixins: [], properties: {} };
/** Thrown only to give the draft up. */
const UNDECIDED = new Error("A draft cannot decide this commit.");

interface LargeCopy {
  readonly top: Step;
  readonly create: Create;
  /** The top, and then its descendants. */
  readonly steps: readonly Step[];
}

/** Runs the commit's transaction, in which `apply` gives each operation's effect. */
type Transact<T> = (apply: (within: GatedTransaction) => Promise<Effect[]>) => Promise<T>;

/** The copies among a commit's steps that are to be drafted, if any. A copy's steps stand together. */
export function largeCopiesOf(steps: readonly Step[], mounts: MountTable): LargeCopy[] | undefined {
  if (steps.length <= MAX_COPIED_AT_ONCE) return undefined;

  const copies: LargeCopy[] = [];
  for (let start = 0, end = 1; start < steps.length; start = end++) {
    while (steps[end]?.below) end++;

    const top = steps[start];
    if (top?.operation.op !== "create" || end - start < MIN_COPY_NODES) continue;
    // A mount's own path is always taken, and the commit says so at once.
    const { path } = top.operation;
    if (!path.equals(mounts.place(path).mount.path))
      copies.push({ top, create: top.operation, steps: steps.slice(start, end) });
  }
  return copies.reduce((total, copy) => total + copy.steps.length, 0) > MAX_COPIED_AT_ONCE
    ? copies
    : undefined;
}

/**
 * Commits steps to the own tree with their large copies built in a draft, so that the transaction only attaches them.
 * Returns undefined, having changed nothing, if the steps must be applied as they are after all: because types or
 * schemas changed meanwhile, or because the rules object to a copy that the operations after it may still mend.
 */
export async function commitWithDraftedCopies<T>(
  parts: DraftCommitParts,
  { tree, steps, options }: PlannedCommit,
  copies: readonly LargeCopy[],
  transact: Transact<T>,
): Promise<T | undefined> {
  const cause = copies[0]?.top.cause ?? "copy";
  const committing = DraftCommit.run(parts, tree.call, { ...options, cause }, async (commit) => {
    const ids = new Map<Step, string>();
    for (const copy of copies) ids.set(copy.top, await fill(commit, copy, tree.mounts, cause));

    const rest = stepsOutside(steps, ids);
    return transact(async (within) => {
      if (await commit.hasNewDefinitions(within)) throw UNDECIDED;

      const joining = rest.map((step) => attaching(step, ids.get(step), commit, within));
      const effects = await parts.ownTree.apply(within, tree.call, joining, options);
      const mayBeMended = rest.at(-1) !== copies[0]?.top;
      await commit.checkGrafts(mayBeMended ? givingUpOnRefusal(within) : within, effects, options);
      return effects;
    });
  });
  return committing.catch((error: unknown) => {
    if (error !== UNDECIDED) throw error;
    return undefined;
  });
}

/** All steps but those below the drafted tops. */
function stepsOutside(steps: readonly Step[], drafted: ReadonlyMap<Step, string>): Step[] {
  let isDrafted = false;
  return steps.filter((step) => {
    if (!step.below) isDrafted = drafted.has(step);
    return !step.below || !isDrafted;
  });
}

/** Returns the id of the copy's top. */
async function fill(commit: DraftCommit, copy: LargeCopy, mounts: MountTable, usual: Cause): Promise<string> {
  const { path, sibling } = copy.create;
  const place = mounts.place(path);
  const parent = { place: placeThrough(place, place.sourcePath.ancestor(1)), document: ANY_PARENT };
  const [id = ""] = await commit.fill(parent, nodesOf(copy.steps, usual), { sibling });
  return id;
}

function* nodesOf(steps: readonly Step[], usual: Cause): Generator<DraftNode[]> {
  const line: Step[] = [];
  for (const run of runsOf(steps, () => true)) {
    yield run.flatMap((step) => {
      const { operation, below, cause } = step;
      while (line.length > 0 && line.at(-1) !== below) line.pop();
      const depth = line.push(step) - 1;
      if (operation.op !== "create") return [];

      const { path, type, mixins = [], properties = {}, id } = operation;
      return {
        depth,
        name: path.name,
        type,
        mixins,
        properties,
        id,
        cause: cause === usual ? undefined : cause,
      };
    });
  }
}

function attaching(
  step: Step,
  id: string | undefined,
  { draft }: DraftCommit,
  within: GatedTransaction,
): Step {
  const { operation } = step;
  if (id === undefined || operation.op !== "create") return step;

  const { transaction } = within;
  const attach = async (to: Path) => {
    const { path: from } = await getById(draft.within(transaction), id);
    return draft.attach(transaction, from, to, { sibling: operation.sibling });
  };
  return { ...step, operation: { ...operation, id }, attach };
}

function givingUpOnRefusal(within: GatedTransaction): GatedTransaction {
  const giveUp = (): never => {
    throw UNDECIDED;
  };
  return { ...within, postpone: (work) => within.postpone(() => work().catch(giveUp)) };
}
