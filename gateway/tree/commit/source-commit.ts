import { setTimeout } from "node:timers/promises";
import pMap from "p-map";
import type { CheckedWrite } from "../../../connectors/sdk/checked-connector.js";
import type { WriteOperation } from "../../../connectors/sdk/write.js";
import { backOff } from "../../../model/async/back-off.js";
import { GraftwayError, hasKind, toError } from "../../../model/error.js";
import type { Written } from "../../../model/operation.js";
import type { Path } from "../../../model/path.js";
import { carriesStream } from "../../base/payload.js";
import type { ChangeFeed } from "../../sources/changes/feed.js";
import type { OwnWriteFilter } from "../../sources/changes/own-write-filter.js";
import { snapshotPerRead } from "../../storage/store/scan.js";
import type { Store } from "../../storage/store/store.js";
import type { Federation } from "../federation/federation.js";
import { Applier } from "./applier.js";
import { DryRun } from "./dry-run.js";
import { ETAG_MISMATCH, notAtomic, readOnly } from "./errors.js";
import { guardStreams } from "./guard-streams.js";
import { movedContents } from "./moved-contents.js";
import type { PlannedCommit } from "./plan.js";
import { eventOf, writtenOf } from "./report.js";
import type { CommitRule, Effect, GateContext } from "./rule.js";
import { placeThrough } from "./taken-along.js";

const MAX_ATTEMPTS = 25;
/** The source's timeout is allowed once for each so many writes of a batch. */
const WRITES_PER_TIMEOUT = 100;

export interface SourceCommitParts {
  readonly federation: Federation;
  readonly store: Store;
  readonly feed: ChangeFeed;
  readonly ownWrites: OwnWriteFilter;
  readonly rules: readonly CommitRule[];
}

/** A commit to a source other than the own tree: tried in a dry run, judged, sent, and then announced. */
export class SourceCommit {
  /** True from when the source is sent something, unless it is known to have stored none of it. */
  #mayHaveWritten = false;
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
      if (receipt && this.#hasBegun && !this.#mayHaveWritten) {
        await store
          .transact((transaction) => {
            receipt.delete(transaction);
            return Promise.resolve();
          })
          .catch(() => undefined);
      }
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
          this.#mayHaveWritten ||
          dryRun.writes.some(carriesStream) ||
          attempt === MAX_ATTEMPTS
        )
          throw error;
        await setTimeout(Math.random() * backOff(attempt, { first: 2, longest: 100 }));
      }
    }
  }

  async #attempt(dryRun: DryRun): Promise<Written[]> {
    const { federation, store, rules, ownWrites } = this.parts;
    const { source, tree, options, steps } = this.commit;
    const { call, mounts } = tree;
    const allMounts = () => federation.workspaces.map((workspace) => federation.mountsOf(workspace));
    const context = {
      call,
      options,
      mounts,
      source,
      session: dryRun,
      store: snapshotPerRead(store),

      rules,
      allMounts,
    };

    const applier = new Applier(context);
    await applier.run(steps);
    const isAtomic = await this.#checkAtomic(dryRun, applier.effects);
    call.signal.throwIfAborted();
    const repeated = await this.#begin();
    if (repeated) return repeated;

    const paths = dryRun.writes.flatMap((write) =>
      write.op === "move" ? [write.path, write.to] : [write.path],
    );
    return ownWrites.during(source, paths, async () => {
      const results = await this.#send(dryRun, applier, paths, isAtomic);
      const effects = await pMap(
        [...applier.effects.entries()],
        ([i, effect]) => this.#settle(effect, results[dryRun.writeIndexes[i] ?? -1]),
        { concurrency: 16 },
      );

      const written = applier.reported.flatMap((i) => effects[i] ?? []).map(writtenOf);

      // Read before the announcement, so that a file which arrives in the moved folder afterwards is reported as new.
      const contents = ownWrites.reportsContents(source)
        ? await movedContents(source, effects).catch(() => [])
        : [];
      await this.#announce(effects, written, context);
      for (const { path, document } of contents) ownWrites.noteContent(source, path, document);
      return written;
    });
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
  async #checkAtomic({ writes }: DryRun, effects: readonly Effect[]): Promise<boolean> {
    const { source, tree, options } = this.commit;
    const canBeAtomic = (batch: readonly WriteOperation[]): Promise<boolean> =>
      source.call(tree.call.signal, async (connector) => (await connector.isAtomic?.(batch)) ?? false);
    if (writes.length === 1 || (await canBeAtomic(writes))) return true;

    const parents = new Set(effects.filter(({ cause }) => cause === "parent").map(({ write }) => write));
    const rest = writes.filter((write) => !parents.has(write));
    if (options.allowPartial || rest.length === 1) return false;
    throw notAtomic(`the source "${source.name}" would take these ${rest.length} writes one by one`);
  }

  async #send(
    dryRun: DryRun,
    applier: Applier,
    paths: readonly Path[],
    isAtomic: boolean,
  ): Promise<CheckedWrite[]> {
    const { source } = this.commit;
    try {
      // Not the caller's signal: a write that has begun is seen through, so that its outcome is known.
      return await source.call(undefined, async (connector, signal, deadline) => {
        if (!connector.write) throw readOnly(source);
        deadline.multiply(Math.ceil(dryRun.writes.length / WRITES_PER_TIMEOUT));

        const effectsOf = (index: number): Effect[] =>
          applier.effects.filter((_, i) => dryRun.writeIndexes[i] === index);
        const writes = dryRun.writes.map((write, i) =>
          guardStreams(write, deadline, () => applier.check(effectsOf(i))),
        );
        this.#mayHaveWritten = true;
        return connector.write(writes, signal).finally(() => {
          if (signal.aborted) this.#reset(paths, true);
        });
      });
    } catch (error) {
      this.#mayHaveWritten &&= !isAtomic || hasKind(error, "unavailable", "internal");
      this.#reset(paths, this.#mayHaveWritten);
      throw error;
    }
  }

  /** Updates an effect with the path and document that the source stored. If those cannot be read, the write still counts. */
  async #settle(effect: Effect, result: CheckedWrite | undefined): Promise<Effect> {
    if (effect.write.op === "remove") return effect;

    const { path, document } = result ?? { path: effect.to.sourcePath };
    const read = () => this.commit.source.call(undefined, (connector, signal) => connector.get(path, signal));
    const after = document ?? (await read().catch(() => undefined)) ?? effect.after;
    return { ...effect, to: placeThrough(effect.to, path), after };
  }

  async #announce(
    effects: readonly Effect[],
    written: readonly Written[],
    context: GateContext,
  ): Promise<void> {
    const { feed, rules, ownWrites } = this.parts;
    const events = effects.map(eventOf);
    try {
      await feed.transact(async (transaction, announce) => {
        for (const rule of rules) await rule.record?.(effects, transaction, context);
        this.commit.receipt?.put(transaction, written);
        announce(events);
      });
    } catch (error) {
      feed.publish(events.map((event) => ownWrites.noteCommitted(event)));
      const { kind, message } = toError(error, "unavailable");
      throw new GraftwayError(
        kind,
        `The source "${this.commit.source.name}" was written, but the store could not record it: ${message}`,
        {
          reason: "WRITTEN_NOT_RECORDED",
        },
      );
    }
  }

  /** After a failure, evicts these paths from the cache. If something may have been stored, watchers are told to resync too. */
  #reset(paths: readonly Path[], isAnnounced: boolean): void {
    const path = paths.reduce((a, b) => a.commonAncestor(b));
    const { id } = this.commit.source;
    this.parts.feed.publish([
      { kind: "source", source: id, change: { type: "reset", path }, quiet: !isAnnounced },
    ]);
  }
}
