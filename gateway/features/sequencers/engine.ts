import type { Path } from "../../../model/path.js";
import type { SourceWatches } from "../../sources/changes/source-watches.js";
import type { Watches } from "../../tree/watch/watches.js";
import { FileJobs, type JobParts } from "./file-jobs.js";
import { Follower } from "./follower.js";
import { Outputs } from "./outputs.js";
import { WorkQueue } from "./queue.js";
import { recordedRules, recordKey, recordsBelow } from "./records.js";
import type { SequencerRule } from "./rule.js";
import { SandboxPool } from "./run/pool.js";

/** Files in work at once, not counting slow ones. */
const WIDTH = 2;

export interface EngineParts extends JobParts {
  readonly watches: Watches;
  readonly sourceWatches: SourceWatches;
}

export interface DueFile {
  readonly rule: SequencerRule;
  readonly path: Path;
}

/**
 * One set of rules at work. What is due is held only in memory: after a restart, the first scan finds it again.
 * Every gateway follows every rule, and a lease on each file decides which of them does the work.
 */
export class Engine {
  readonly followers: readonly Follower[];
  readonly files: WorkQueue<DueFile>;
  readonly #cleanup: WorkQueue<undefined>;
  readonly #pool: SandboxPool;
  readonly #stop = new AbortController();

  constructor(parts: EngineParts, rules: readonly SequencerRule[]) {
    const { clock, store } = parts;
    const { signal } = this.#stop;
    this.#pool = new SandboxPool(clock);
    const jobs = new FileJobs(parts, new Outputs(parts, rules), this.#pool, signal);

    this.files = new WorkQueue({
      clock,
      signal,
      width: WIDTH,
      run: ({ rule, path }) => jobs.update(rule, path),
    });
    this.followers = rules.map((rule) => {
      const due = (path: Path): void => this.files.add(recordKey(rule.id, path), { rule, path });
      const touched = (path: Path): void => this.files.touch(recordKey(rule.id, path), { rule, path });
      return new Follower({ ...parts, jobs, rules, due, touched }, rule, signal);
    });

    async function forgetOldRules(): Promise<void> {
      const old = (await recordedRules(store)).filter((id) => !rules.some((rule) => rule.id === id));
      for (const id of old) {
        for await (const record of recordsBelow(store, id)) await jobs.forget(record);
      }
    }
    this.#cleanup = new WorkQueue({ clock, signal, width: 1, run: forgetOldRules });
    this.#cleanup.add("old rules", undefined);
  }

  async close(): Promise<void> {
    this.#stop.abort();
    await Promise.all([this.files, this.#cleanup, ...this.followers].map((part) => part.stopped()));
    await this.#pool.drain();
  }
}
