import { setTimeout } from "node:timers/promises";
import { backOff } from "../../../model/async/back-off.js";
import { GraftwayError } from "../../../model/error.js";
import type { Written } from "../../../model/operation.js";
import { carriesStream } from "../../base/payload.js";
import type { Store } from "../../storage/store/store.js";
import { DryRun } from "./dry-run.js";
import { ETAG_MISMATCH, notAtomic } from "./errors.js";
import type { PlannedCommit } from "./plan.js";
import type { Effect } from "./rule.js";
import { type SourceCommitParts, SourceWrite, tryOut } from "./source-write.js";

const MAX_ATTEMPTS = 25;

/** A commit to a source other than the own tree: tried in a dry run, judged, sent, and then announced. */
export class SourceCommit {
  #write: SourceWrite | undefined;
  /** Whether the receipt records that the commit has begun. */
  #hasBegun = false;

  constructor(
    private readonly parts: SourceCommitParts,
    private readonly commit: PlannedCommit,
  ) {}

  async run(): Promise<Written[]> {
    const { store } = this.parts;
    const { receipt } = this.commit;
    const repeated = receipt && (await store.read((snapshot) => receipt.find(snapshot)));
    if (repeated) return repeated;

    try {
      return await this.#attemptUntilCurrent();
    } catch (error) {
      if (this.#hasBegun && !this.#write?.mayHaveWritten) await dropReceipts(store, [this.commit]);
      throw error;
    }
  }

  /** When someone else writes between the dry run and the write, the commit starts over from what they left. */
  async #attemptUntilCurrent(): Promise<Written[]> {
    for (let attempt = 1; ; attempt++) {
      const dryRun = new DryRun(this.commit.source, this.commit.tree.call.signal);
      try {
        return await this.#attempt(dryRun);
      } catch (error) {
        const wasOvertaken =
          error instanceof GraftwayError && error.kind === "conflict" && error.reason !== ETAG_MISMATCH;
        if (
          !wasOvertaken ||
          this.#write?.mayHaveWritten ||
          dryRun.writes.some(carriesStream) ||
          attempt === MAX_ATTEMPTS
        )
          throw error;
        await setTimeout(Math.random() * backOff(attempt, { first: 2, longest: 100 }));
      }
    }
  }

  async #attempt(dryRun: DryRun): Promise<Written[]> {
    const { tree, steps } = this.commit;
    await dryRun.prefetch(steps, tree.mounts);
    const trial = await tryOut(this.parts, this.commit, dryRun);
    const isAtomic = await this.#checkAtomic(dryRun, trial.applier.effects);
    tree.call.signal.throwIfAborted();
    const repeated = await this.#begin();
    if (repeated) return repeated;

    this.#write = new SourceWrite(this.parts, dryRun, [trial], isAtomic);
    return (await this.#write.run()).flat();
  }

  /** Marks the receipt only now, so that a refused commit costs the store nothing. Another gateway may have been first. */
  async #begin(): Promise<Written[] | undefined> {
    const { receipt } = this.commit;
    if (!receipt || this.#hasBegun) return undefined;

    const repeated = await this.parts.store.transact(async (transaction) => {
      const found = await receipt.find(transaction);
      if (!found) receipt.put(transaction);
      return found;
    });
    this.#hasBegun = !repeated;
    return repeated;
  }

  /** Parents that are made on the way are harmless if the rest fails, so they do not make a commit partial. */
  async #checkAtomic(dryRun: DryRun, effects: readonly Effect[]): Promise<boolean> {
    const { source, options } = this.commit;
    if (await dryRun.isAtomic()) return true;

    const parents = new Set(effects.filter(({ cause }) => cause === "parent").map(({ write }) => write));
    const rest = dryRun.writes.filter((write) => !parents.has(write));
    if (options.allowPartial || rest.length === 1) return false;
    throw notAtomic(`the source "${source.name}" would take these ${rest.length} writes one by one`);
  }
}

/** Frees the request ids of commits that had begun and wrote nothing. If that fails, they are free when they expire. */
export async function dropReceipts(store: Store, commits: readonly PlannedCommit[]): Promise<void> {
  if (!commits.some(({ receipt }) => receipt)) return;

  await store
    .transact((transaction) => {
      for (const { receipt } of commits) receipt?.delete(transaction);
      return Promise.resolve();
    })
    .catch(() => undefined);
}
