import type { Written } from "../../../model/operation.js";
import { Path } from "../../../model/path.js";
import type { Binaries } from "../../storage/binaries/binaries.js";
import type { Call } from "../../base/call.js";
import type { Announce } from "../../sources/changes/feed.js";
import type { Transaction } from "../../storage/store/store.js";
import { Applier } from "./applier.js";
import type { CommitParts, PlannedCommit } from "./planned-commit.js";
import { OwnSession } from "./own-session.js";
import type { Step } from "./plan.js";
import { withPostponed } from "./postponed.js";
import { eventOf, writtenOf } from "./report.js";
import type { CommitOptions } from "./rule.js";

/** A commit to the own tree: its writes, its rules' records and its history are one transaction. */
export async function commitToOwnTree(parts: CommitParts, job: PlannedCommit): Promise<Written[]> {
  const { binaries, feed } = parts;
  const { options, receipt } = job;
  const { call } = job.tree;
  const steps = await stage(binaries, job.steps);

  const attempt = () =>
    feed.transact(async (transaction, announce) => {
      const repeated = await receipt?.find(transaction);
      if (repeated) return repeated;

      const written = await applyToOwnTree(parts, { call, options, transaction, announce }, steps);
      receipt?.put(transaction, written);
      return written;
    });
  return withPostponed(attempt);
}

export type OwnTreeParts = Pick<CommitParts, "federation" | "repository" | "feed" | "rules">;

interface OwnWrite {
  readonly call: Call;
  readonly options: CommitOptions;
  readonly transaction: Transaction;
  readonly announce: Announce;
}

/** Applies steps under the rules, and announces them, inside a transaction that may do more. */
export async function applyToOwnTree(
  { federation, repository, rules }: OwnTreeParts,
  { call, options, transaction, announce }: OwnWrite,
  steps: Iterable<Step> | AsyncIterable<Step>,
): Promise<Written[]> {
  const mounts = federation.mountsOf(call.workspace);
  const { source } = mounts.place(Path.root).mount;
  const session = new OwnSession(repository.within(transaction, call.workspace));
  const context = {
    call,
    options,
    mounts,
    source,
    session,
    store: transaction,
    rules,
    allMounts: () => [mounts],
  };

  const applier = new Applier(context);
  await applier.run(steps);
  for (const rule of rules) await rule.record?.(applier.effects, transaction, context);

  announce(applier.effects.map(eventOf));
  return applier.reported.flatMap((i) => applier.effects[i] ?? []).map(writtenOf);
}

/** Stores the bytes that steps carry, so that the transaction neither waits for them nor needs them twice. */
async function stage(binaries: Binaries, steps: readonly Step[]): Promise<Step[]> {
  const staged = new Map<Step, Step>();
  for (const step of steps) {
    let { operation } = step;
    if (operation.op === "create" && operation.properties) {
      operation = { ...operation, properties: await binaries.stage(operation.properties) };
    } else if (operation.op === "update" && operation.set) {
      operation = { ...operation, set: await binaries.stage(operation.set) };
    }
    staged.set(step, { ...step, operation, below: step.below && staged.get(step.below) });
  }
  return [...staged.values()];
}
