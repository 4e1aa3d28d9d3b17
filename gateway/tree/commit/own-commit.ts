import { GraftwayError } from "../../../model/error.js";
import { Path } from "../../../model/path.js";
import type { Call } from "../../base/call.js";
import type { Announce, ChangeFeed } from "../../sources/changes/feed.js";
import type { Repository } from "../../storage/repository/repository.js";
import { snapshotPerRead } from "../../storage/store/scan.js";
import type { Store, Transaction } from "../../storage/store/store.js";
import type { Federation } from "../federation/federation.js";
import { Applier } from "./applier.js";
import { LargeNodes } from "./large-nodes.js";
import { OwnSession } from "./own-session.js";
import type { Step, Steps } from "./plan.js";
import { eventOf } from "./report.js";
import type { CommitOptions, CommitRule, Effect, GateContext } from "./rule.js";

const MAX_ROUNDS = 10;
/** Thrown only to undo a transaction. */
const UNDO = new Error("The transaction was undone on purpose.");

interface OwnTreeParts {
  readonly federation: Federation;
  readonly repository: Repository;
  readonly store: Store;
  readonly feed: ChangeFeed;
  readonly rules: readonly CommitRule[];
}

export interface OwnTreeOptions extends CommitOptions {
  /** Address the own tree by its own paths, as if nothing were mounted. The workspace need not exist yet. */
  readonly withoutMounts?: boolean;
}

/** A transaction of the store, with the ways to announce what it does and to have it run again. */
export interface GatedTransaction {
  readonly transaction: Transaction;
  readonly announce: Announce;
  readonly postpone: (work: () => Promise<void>) => void;
}

/** Commits to the own trees, for features that keep records of their own in the same transaction. */
export class OwnTreeCommits {
  constructor(private readonly parts: OwnTreeParts) {}

  /** Runs `work` in a transaction, and again whenever a rule has postponed it. */
  async transact<T>(work: (within: GatedTransaction) => Promise<T>): Promise<T> {
    for (let round = 1; round <= MAX_ROUNDS; round++) {
      let postponed: (() => Promise<void>)[] = [];
      try {
        return await this.parts.feed.transact(async (transaction, announce) => {
          postponed = [];
          const result = await work({ transaction, announce, postpone: (slow) => postponed.push(slow) });
          if (postponed.length > 0) throw UNDO;
          return result;
        });
      } catch (error) {
        if (error !== UNDO) throw error;
      }
      for (const slow of postponed) await slow();
    }
    throw new GraftwayError("conflict", "The content kept changing while it was being checked. Try again.");
  }

  /** Applies steps under the rules, and announces them. Their binaries must be staged. Returns each step's effect. */
  async apply(
    within: GatedTransaction,
    call: Call,
    steps: Steps,
    options: OwnTreeOptions = {},
  ): Promise<Effect[]> {
    const isSingle = !(Symbol.asyncIterator in steps) && steps.length === 1;
    const context = this.contextOf(call, options, within, isSingle ? undefined : new LargeNodes());
    if (this.parts.store.isRemote && !(Symbol.asyncIterator in steps) && steps.length > 1) {
      const paths = steps
        .map(({ operation }) => operation.path)
        .filter((path) => path.identifier === undefined);
      const sourcePaths = paths.map((path) => context.mounts.place(path).sourcePath);
      await this.parts.repository.readAhead(within.transaction, call.workspace, sourcePaths);
    }

    const applier = new Applier(context);
    await applier.run(steps);
    for (const rule of context.rules)
      if (rule.record) await rule.record(applier.effects, within.transaction, context);

    within.announce(applier.effects.map(eventOf));
    return applier.reported.map((i) => applier.effects[i]).filter((effect) => effect !== undefined);
  }

  /** Throws what the rules say to these steps without slow work, and writes nothing. */
  async dryRun(call: Call, steps: readonly Step[], options: OwnTreeOptions): Promise<void> {
    const tried = this.parts.store.transact(async (transaction) => {
      await new Applier(this.contextOf(call, options, { transaction, postpone: () => undefined })).run(steps);
      throw UNDO;
    });
    await tried.catch((error: unknown) => {
      if (error !== UNDO) throw error;
    });
  }

  /** What the rules are given inside a transaction or, without one, while others may write. */
  contextOf(
    call: Call,
    options: OwnTreeOptions,
    { transaction, postpone }: Partial<GatedTransaction> = {},
    large?: LargeNodes,
  ): GateContext {
    const { federation, repository, store, rules } = this.parts;
    const { workspace } = call;
    const mounts = options.withoutMounts
      ? federation.withoutMounts(workspace)
      : federation.mountsOf(workspace);
    const tree = transaction ? repository.within(transaction, workspace) : repository.connector(workspace);
    return {
      call,
      options,
      mounts,
      rules,
      source: mounts.place(Path.root).mount.source,
      session: new OwnSession(tree, large),
      store: transaction ?? snapshotPerRead(store),
      postpone,
      allMounts: () => [mounts],
    };
  }
}
