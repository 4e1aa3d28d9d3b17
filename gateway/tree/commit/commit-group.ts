import { isPauseDue, pause } from "../../../model/async/pacing.js";
import { GraftwayError, toError } from "../../../model/error.js";
import type { Outcome } from "../../../model/operation.js";
import { settleAll } from "../../base/waiting.js";
import type { Reader } from "../../storage/store/store.js";
import { DryRun } from "./dry-run.js";
import type { PlannedCommit } from "./plan.js";
import { dropReceipts } from "./source-commit.js";
import { type SourceCommitParts, SourceWrite, type Trial, tryOut } from "./source-write.js";

/**
 * Commits of one operation each, to different nodes of one source, that share a read, a write and an announcement.
 * The gate judges each by itself, and each has its own receipt and outcome.
 */
export class CommitGroup {
  /** True if the source would store a part of the group on a failure, and not say which. */
  isUnsupported = false;

  constructor(
    private readonly parts: SourceCommitParts,
    private readonly commits: readonly [PlannedCommit, ...PlannedCommit[]],
  ) {}

  /** Gives the outcomes of the first so many commits. Nothing of the others is stored. */
  async run(): Promise<Outcome[]> {
    const [{ source, tree }] = this.commits;
    const dryRun = new DryRun(source, tree.call.signal);
    const judged = await this.#judge(dryRun);
    const trials = judged.filter(isTrial);
    const written = trials.length === 0 ? [] : await this.#write(dryRun, trials);

    // A refusal may rest on the trials before it, so it stands only if those were stored.
    const outcomes: Outcome[] = [];
    let next = 0;
    for (const item of judged) {
      const outcome = isTrial(item) ? written[next++] : item;
      if (!outcome) break;
      outcomes.push(outcome);
    }
    return outcomes;
  }

  async #judge(dryRun: DryRun): Promise<(Trial | Outcome)[]> {
    const [{ tree }] = this.commits;
    const earlier = await this.parts.store.read((snapshot) => findReceipts(snapshot, this.commits));
    await dryRun.prefetch(
      this.commits.flatMap(({ steps }) => steps),
      tree.mounts,
    );

    const judged: (Trial | Outcome)[] = [];
    for (const [i, commit] of this.commits.entries()) {
      if (isPauseDue()) await pause();
      const applied = dryRun.writeIndexes.length;
      try {
        judged.push(earlier[i] ?? (await tryOut(this.parts, commit, dryRun)));
      } catch (error) {
        // Through a link, an earlier commit may have written this very node, which the dry run cannot know.
        const isFinal = applied === 0 || !dryRun.realPath;
        if (isFinal) judged.push(toError(error));
        if (isFinal && dryRun.writeIndexes.length === applied) continue;

        // The dry run's nodes may now show what was refused, so it cannot judge the commits after this one.
        dryRun.dropWritesFrom(applied);
        break;
      }
    }
    tree.call.signal.throwIfAborted();
    return judged;
  }

  /** The outcomes of the first so many trials. */
  async #write(dryRun: DryRun, trials: readonly Trial[]): Promise<Outcome[]> {
    const isAtomic = await dryRun.isAtomic();
    this.isUnsupported = !isAtomic && !dryRun.source.capabilities?.countsApplied;
    const commits = trials.map(({ commit }) => commit);
    if (this.isUnsupported || !(await this.#begin(commits))) return [];

    const write = new SourceWrite(this.parts, dryRun, trials, isAtomic);
    const outcomes = await write.run().then(
      (written): Outcome[] => written.flat(),
      (error: unknown) => (write.mayHaveWritten ? trials.map(() => toError(error)) : []),
    );
    await dropReceipts(this.parts.store, commits.slice(outcomes.length));
    return outcomes;
  }

  /** False if another gateway has begun one of the commits meanwhile. */
  async #begin(commits: readonly PlannedCommit[]): Promise<boolean> {
    if (!commits.some(({ receipt }) => receipt)) return true;

    return this.parts.store.transact(async (transaction) => {
      if ((await findReceipts(transaction, commits)).some(Boolean)) return false;
      for (const { receipt } of commits) receipt?.put(transaction);
      return true;
    });
  }
}

function findReceipts(reader: Reader, commits: readonly PlannedCommit[]): Promise<(Outcome | undefined)[]> {
  return settleAll(commits, async ({ receipt }) => (await receipt?.find(reader))?.[0]);
}

function isTrial(item: Trial | Outcome): item is Trial {
  return !(item instanceof GraftwayError) && "applier" in item;
}
