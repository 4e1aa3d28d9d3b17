import { GraftwayError, hasKind, quote } from "../../../model/error.js";
import type { Path } from "../../../model/path.js";
import { type Call, callIn, requirePermission } from "../../base/call.js";
import { changedMeanwhile } from "../../storage/repository/find-node.js";
import { ROOT_ID } from "../../storage/repository/ref.js";
import type { Reader } from "../../storage/store/store.js";
import { pathOfId } from "../../tree/commit/draft-join.js";
import type { Place } from "../../tree/federation/mount-table.js";
import { Comparison } from "../subtrees/comparison.js";
import { commitEdits, type EditorParts } from "../subtrees/editor.js";
import type { ChangeCounts, EditPlan } from "../subtrees/edits.js";
import { type NodeSummary, withPlaceOf } from "../subtrees/outline.js";
import { orForbidden, readFilterAt } from "../subtrees/readable.js";
import { type FilteredTree, ownPlace } from "../subtrees/walk.js";
import { baseChangeOf, baseOfNode, readBase, recordBase, type WorkspacePair } from "./bases.js";
import type { Conflict, MergeSide } from "./conflict.js";
import { Merge } from "./merge.js";
import { checkExists } from "./names.js";

const MAX_CONFLICTS_SHOWN = 1000;

interface CounterpartRequest {
  readonly from: string;
  readonly lockTokens?: readonly string[];
}

interface UpdateRequest extends CounterpartRequest {
  readonly removeExisting?: boolean;
}

interface MergeRequest extends CounterpartRequest {
  readonly prefer?: MergeSide;
  readonly isDryRun?: boolean;
}

export interface MergeReport {
  readonly counts: ChangeCounts;
  readonly conflicts: readonly (Conflict & { readonly path: Path })[];
  readonly conflictCount: number;
}

/** A subtree here and its counterpart in another workspace. */
interface Counterparts {
  readonly pair: WorkspacePair;
  readonly ours: Place & { readonly id: string };
  readonly theirs: Place;
}

interface PlannedMerge extends EditPlan {
  readonly comparison: Comparison;
  readonly agreed: ReadonlyMap<string, NodeSummary | undefined>;
}

/** Brings another workspace's changes into a subtree. It is planned on a snapshot, and written as one commit. */
export class Merges {
  constructor(private readonly parts: EditorParts) {}

  /** Makes a subtree equal to its counterpart. */
  async update(call: Call, target: Path, request: UpdateRequest): Promise<ChangeCounts> {
    const both = await this.#counterparts(call, target, request.from, "updated");
    requirePermission(call, "write", both.ours.path);

    const prepared = await this.parts.store.read(async (snapshot) => {
      const comparison = await this.#compare(snapshot, call, both);
      const plan = await comparison.planReplacement(request.removeExisting ?? false);

      const { top, ours, theirs } = comparison;
      const agreed = new Map<string, NodeSummary | undefined>();
      for (const id of ours.outline.nodes.keys()) agreed.set(id, undefined);
      for (const [id, summary] of theirs.outline.nodes) {
        agreed.set(
          id,
          id === top ? withPlaceOf(summary, await baseOfNode(snapshot, both.pair, id)) : summary,
        );
      }
      return { ...plan, comparison, agreed };
    });

    await this.#commit(call, both, prepared, request);
    return prepared.counts;
  }

  async merge(call: Call, target: Path, request: MergeRequest): Promise<MergeReport> {
    const both = await this.#counterparts(call, target, request.from, "merged");
    if (!request.isDryRun) requirePermission(call, "write", both.ours.path);

    const prepared = await this.parts.store.read(async (snapshot) => {
      const comparison = await this.#compare(snapshot, call, both);
      const { top } = comparison;
      const [ours, theirs] = [comparison.ours.outline.nodes, comparison.theirs.outline.nodes];
      const base = await readBase(snapshot, both.pair);
      const elsewhere = {
        ours: await comparison.nodesOutside(comparison.ours),
        theirs: await comparison.nodesOutside(comparison.theirs),
      };

      const { merged, agreed, conflicts } = await Merge.of({
        top,
        base,
        ours,
        theirs,
        elsewhere,
        ...request,
      });
      if (top === ROOT_ID) {
        for (const id of base.keys()) if (!ours.has(id) && !theirs.has(id)) agreed.set(id, undefined);
      }
      const shown = await withPaths(call, both, comparison, conflicts.slice(0, MAX_CONFLICTS_SHOWN));
      return { ...(await comparison.planFor(merged)), comparison, agreed, shown, count: conflicts.length };
    });

    if (!request.isDryRun) await this.#commit(call, both, prepared, request);
    return { counts: prepared.counts, conflicts: prepared.shown, conflictCount: prepared.count };
  }

  async #counterparts(call: Call, target: Path, from: string, action: string): Promise<Counterparts> {
    const { federation } = this.parts;
    if (from === call.workspace) {
      throw new GraftwayError("invalid", `The workspace ${quote(from)} cannot be ${action} from itself.`);
    }
    const other = federation.tree(callIn(from, call));
    const ours = await ownPlace(federation.tree(call), target, action);

    const theirs = await ownPlace(other, pathOfId(ours.id), action).catch((error: unknown) => {
      if (!hasKind(error, "not-found")) throw error;
      throw new GraftwayError(
        "not-found",
        `No node in the workspace ${quote(from)} corresponds to ${quote(String(ours.path))}. Only clones correspond.`,
        { reason: "NO_COUNTERPART" },
      );
    });
    return { pair: [call.workspace, from], ours, theirs };
  }

  async #compare(
    snapshot: Reader,
    call: Call,
    { pair: [here, there], ours, theirs }: Counterparts,
  ): Promise<Comparison> {
    const { federation, repository } = this.parts;
    const whole = (workspace: string, place: Place): FilteredTree => ({
      tree: repository.reading(snapshot, workspace),
      filter: orForbidden(readFilterAt(callIn(workspace, call), place), call, place.path),
    });
    const comparison = await Comparison.of(
      federation.tree(call),
      ours.id,
      whole(here, ours),
      whole(there, theirs),
    );

    if ([comparison.ours, comparison.theirs].some(({ outline }) => outline.nodes.size === 0)) {
      throw changedMeanwhile();
    }
    return comparison;
  }

  async #commit(
    call: Call,
    { pair, ours }: Counterparts,
    prepared: PlannedMerge,
    { lockTokens }: CounterpartRequest,
  ): Promise<void> {
    const base = await baseChangeOf(pair, prepared.agreed);
    return commitEdits(this.parts, call, {
      edits: prepared.edits,
      versions: prepared.comparison.ours.outline.versions,
      mount: ours.mount,
      lockTokens,
      async alongside(transaction) {
        await checkExists(transaction, ...pair);
        await recordBase(transaction, base);
      },
    });
  }
}

/** Each node's path in our subtree or, if it is not there, in theirs. */
async function withPaths(
  { signal }: Call,
  both: Counterparts,
  comparison: Comparison,
  conflicts: readonly Conflict[],
): Promise<MergeReport["conflicts"]> {
  const shown: (Conflict & { path: Path })[] = [];
  for (const conflict of conflicts) {
    const side = comparison.ours.outline.nodes.has(conflict.id) ? "ours" : "theirs";
    const { path: top, sourcePath } = both[side];
    const path = await comparison[side].tree.locate(conflict.id, signal);
    if (!path || !sourcePath.isAtOrAbove(path)) throw changedMeanwhile();
    shown.push({ ...conflict, path: path.rebase(sourcePath, top) });
  }
  return shown;
}
