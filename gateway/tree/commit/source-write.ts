import { appliedOf, mayHaveStored, withoutApplied } from "../../../connectors/sdk/applied.js";
import type { CheckedWrite } from "../../../connectors/sdk/checked-connector.js";
import type { WriteOperation } from "../../../connectors/sdk/write.js";
import { isPauseDue, mapPaced, pause } from "../../../model/async/pacing.js";
import { partitionPoint } from "../../../model/binary-search.js";
import { GraftwayError, toError } from "../../../model/error.js";
import type { Written } from "../../../model/operation.js";
import { commonAncestorOf, type Path } from "../../../model/path.js";
import { carriesStream } from "../../base/payload.js";
import type { ChangeFeed } from "../../sources/changes/feed.js";
import type { OwnWriteFilter } from "../../sources/changes/own-write-filter.js";
import { getDocuments } from "../../sources/connections/get-documents.js";
import type { Source } from "../../sources/connections/source.js";
import { snapshotPerRead } from "../../storage/store/scan.js";
import type { Store } from "../../storage/store/store.js";
import type { Federation } from "../federation/federation.js";
import { Applier } from "./applier.js";
import type { DryRun } from "./dry-run.js";
import { readOnly } from "./errors.js";
import { guardStreams } from "./guard-streams.js";
import { movedContents } from "./moved-contents.js";
import type { PlannedCommit } from "./plan.js";
import { eventOf, writtenOf } from "./report.js";
import type { CommitRule, Effect, GateContext } from "./rule.js";
import { placeThrough } from "./taken-along.js";

/** The source's timeout is allowed once for each so many writes of a batch. */
const WRITES_PER_TIMEOUT = 100;

export interface SourceCommitParts {
  readonly federation: Federation;
  readonly store: Store;
  readonly feed: ChangeFeed;
  readonly ownWrites: OwnWriteFilter;
  readonly rules: readonly CommitRule[];
}

/** A commit that has passed the write gate in a dry run. */
export interface Trial {
  readonly commit: PlannedCommit;
  readonly context: GateContext;
  readonly applier: Applier;
  /** For each of the applier's effects, which of the dry run's writes does its work. */
  readonly writeIndexes: readonly number[];
}

export async function tryOut(
  { federation, store, rules }: SourceCommitParts,
  commit: PlannedCommit,
  session: DryRun,
): Promise<Trial> {
  const { source, tree, options, steps } = commit;
  const { call, mounts } = tree;
  const allMounts = () => federation.workspaces.map((workspace) => federation.mountsOf(workspace));
  const context = { call, options, mounts, source, session, store: snapshotPerRead(store), rules, allMounts };

  const start = session.writeIndexes.length;
  const applier = new Applier(context);
  await applier.run(steps);
  return { commit, context, applier, writeIndexes: session.writeIndexes.slice(start) };
}

/** Sends a dry run's writes to its source in one call, and records and announces the trials that the source stored. */
export class SourceWrite {
  /** True from when the source is sent something, unless it is known to have stored none of it. */
  mayHaveWritten = false;

  readonly #source: Source;
  readonly #paths: readonly Path[];

  constructor(
    private readonly parts: SourceCommitParts,
    private readonly dryRun: DryRun,
    private readonly trials: readonly Trial[],
    private readonly isAtomic: boolean,
  ) {
    this.#source = dryRun.source;
    this.#paths = dryRun.writes.flatMap((write) =>
      write.op === "move" ? [write.path, write.to] : write.path,
    );
  }

  /**
   * Gives each trial's outcomes. If one of several trials fails and the source says how far it came, it gives
   * those of the trials that were stored, and the others may be tried again.
   */
  run(): Promise<Written[][]> {
    const { ownWrites } = this.parts;
    const source = this.#source;

    return ownWrites.during(source, this.#paths, async () => {
      const { stored, results } = await this.#send().then(
        (all) => ({ stored: this.trials, results: all }),
        (error: unknown) => ({ stored: this.#storedDespite(error), results: [] }),
      );
      if (stored.length === 0) return [];

      const effects = await this.#settle(stored, results);
      const written: Written[][] = [];
      for (const [i, { applier }] of stored.entries())
        written.push(
          await mapPaced(
            applier.reported.flatMap((index) => effects[i]?.[index] ?? []),
            writtenOf,
          ),
        );

      // Read before the announcement, so that a file which arrives in the moved folder afterwards is reported as new.
      const contents = ownWrites.reportsContents(source)
        ? await movedContents(source, effects.flat()).catch(() => [])
        : [];
      await this.#announce(stored, effects, written);
      for (const { path, document } of contents) ownWrites.noteContent(source, path, document);
      return written;
    });
  }

  #send(): Promise<CheckedWrite[]> {
    const { writes } = this.dryRun;
    // Not the caller's signal: a write that has begun is seen through, so that its outcome is known.
    return this.#source.call(undefined, async (connector, signal, deadline) => {
      if (!connector.write) throw readOnly(this.#source);
      deadline.multiply(Math.ceil(writes.length / WRITES_PER_TIMEOUT));

      const guard = (write: WriteOperation, i: number) =>
        guardStreams(write, deadline, () => this.#recheck(i));
      const guarded = writes.some(carriesStream) ? writes.map(guard) : writes;
      this.mayHaveWritten = true;
      return connector.write(guarded, signal).finally(() => {
        if (signal.aborted) this.#reset(true);
      });
    });
  }

  async #recheck(write: number): Promise<void> {
    for (const { applier, writeIndexes } of this.trials) {
      // A write's effects are neighbours.
      const start = partitionPoint(writeIndexes.length, (i) => (writeIndexes[i] ?? 0) < write);
      const end = partitionPoint(writeIndexes.length, (i) => (writeIndexes[i] ?? 0) <= write);
      await applier.check(applier.effects.slice(start, end));
    }
  }

  /** The trials that were stored before a write failed. It throws if that is unknown, or there is only one. */
  #storedDespite(error: unknown): readonly Trial[] {
    this.mayHaveWritten &&= !this.isAtomic || mayHaveStored(error);
    const counted = this.#source.capabilities?.countsApplied ? appliedOf(error) : undefined;
    const applied = this.mayHaveWritten ? counted : 0;
    if (this.trials.length === 1 || applied === undefined) {
      this.#reset(this.mayHaveWritten);
      throw withoutApplied(error);
    }

    const stored = this.trials.filter(({ writeIndexes }) => writeIndexes.every((index) => index < applied));
    const isTorn = this.trials[stored.length]?.writeIndexes.some((index) => index < applied) === true;
    this.#reset(isTorn);
    return stored;
  }

  /**
   * Each trial's effects, with the paths and versions that the source stored. What the source does not say is read,
   * and if that fails, the write still counts.
   */
  async #settle(trials: readonly Trial[], results: readonly CheckedWrite[]): Promise<Effect[][]> {
    const unknown: { effects: Effect[]; index: number; effect: Effect }[] = [];
    const settled: Effect[][] = [];

    for (const { applier, writeIndexes } of trials) {
      const effects = await mapPaced(applier.effects, (effect, i) =>
        withResult(effect, results[writeIndexes[i] ?? -1]),
      );
      for (const [index, effect] of effects.entries()) {
        const { document, version } = results[writeIndexes[index] ?? -1] ?? {};
        if (effect.after && !document && version === undefined) unknown.push({ effects, index, effect });
      }
      settled.push(effects);
    }

    const paths = unknown.map(({ effect }) => effect.to.sourcePath);
    const documents = await getDocuments(this.#source, paths, undefined).catch(() => []);
    for (const [i, { effects, index, effect }] of unknown.entries())
      effects[index] = { ...effect, after: documents[i] ?? effect.after };
    return settled;
  }

  async #announce(
    trials: readonly Trial[],
    effects: readonly (readonly Effect[])[],
    written: readonly (readonly Written[])[],
  ): Promise<void> {
    const { feed, rules, ownWrites } = this.parts;
    const events = await mapPaced(effects.flat(), eventOf);
    if (isPauseDue()) await pause();

    try {
      await feed.transact(async (transaction, announce) => {
        for (const [i, { commit, context }] of trials.entries()) {
          for (const rule of rules)
            if (rule.record) await rule.record(effects[i] ?? [], transaction, context);
          commit.receipt?.put(transaction, written[i]);
        }
        announce(events);
      });
    } catch (error) {
      feed.publish(events.map((event) => ownWrites.noteCommitted(event)));
      const { kind, message } = toError(error, "unavailable");
      throw new GraftwayError(
        kind,
        `The source "${this.#source.name}" was written, but the store could not record it: ${message}`,
        { reason: "WRITTEN_NOT_RECORDED" },
      );
    }
  }

  /** After a failure, evicts what was to be written. If something may have been stored, watchers are told to resync too. */
  #reset(isAnnounced: boolean): void {
    const change = { type: "reset", path: commonAncestorOf(this.#paths) } as const;
    this.parts.feed.publish([{ kind: "source", source: this.#source.id, change, quiet: !isAnnounced }]);
  }
}

function withResult(effect: Effect, result: CheckedWrite | undefined): Effect {
  if (!result || !effect.after) return effect;

  const { path, document, version } = result;
  const after = document ?? (version === undefined ? effect.after : { ...effect.after, version });
  return { ...effect, to: placeThrough(effect.to, path), after };
}
