import type { Written } from "../../model/operation.js";
import type { Binaries } from "../binaries/binaries.js";
import { Applier } from "./applier.js";
import type { CommitParts, Job } from "./job.js";
import { OwnSession } from "./own-session.js";
import type { Step } from "./plan.js";
import { withPostponed } from "./postponed.js";
import { eventOf, writtenOf } from "./report.js";

/** A commit to the own tree: its writes, its rules' records and its history are one transaction. */
export async function commitToOwnTree(parts: CommitParts, job: Job): Promise<Written[]> {
  const { federation, repository, binaries, feed, rules } = parts;
  const { source, options, receipt } = job;
  const { call } = job.tree;
  const steps = await stage(binaries, job.steps);

  const attempt = () =>
    feed.transact(async (transaction, announce) => {
      const repeated = await receipt?.find(transaction);
      if (repeated) return repeated;

      const { mounts } = job.tree;
      const session = new OwnSession(repository.within(transaction, call.workspace));
      const allMounts = () => [federation.mountsOf(call.workspace)];
      const context = { call, options, mounts, source, session, store: transaction, rules, allMounts };

      const applier = new Applier(context);
      await applier.run(steps);
      for (const rule of rules) await rule.record?.(applier.effects, transaction, context);

      const written = applier.reported.flatMap((i) => applier.effects[i] ?? []).map(writtenOf);
      receipt?.put(transaction, written);
      announce(applier.effects.map(eventOf));
      return written;
    });
  return withPostponed(attempt);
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
