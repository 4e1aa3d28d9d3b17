import { FileJobs } from "./file-jobs.js";
import type { DueFile } from "./input-scan.js";
import { InputWatcher, type SequencerParts } from "./input-watcher.js";
import { Outputs } from "./outputs.js";
import { type Rested, WorkQueue } from "./queue.js";
import { recordedRules, recordsBelow } from "./records.js";
import type { SequencerRule } from "./rule.js";
import { SandboxPool } from "./run/pool.js";

/** Files that are sequenced at once, not counting slow ones. */
const WIDTH = 2;

/**
 * Runs one set of rules. The queue of files is held only in memory: after a restart, the first scan fills it again.
 * Every gateway watches the input of every rule, and a lease on each file decides which gateway sequences it.
 */
export class RuleRunner {
  readonly watchers: readonly InputWatcher[];
  readonly files: WorkQueue<DueFile>;
  readonly #cleanup: WorkQueue<undefined>;
  readonly #pool: SandboxPool;
  readonly #stop = new AbortController();

  constructor(parts: SequencerParts, rules: readonly SequencerRule[]) {
    const { clock, store } = parts;
    const { signal } = this.#stop;
    this.#pool = new SandboxPool(clock);
    const [first] = rules;
    if (first)
      this.#pool.keepSpare({
        memory: first.limits.memory,
        modules: [...new Set(rules.map(({ module }) => module))],
      });
    const jobs = new FileJobs(parts, new Outputs(parts, rules), this.#pool, signal);

    const update = ({ rule, path }: DueFile, rested?: Rested): Promise<void> =>
      jobs.update(rule, path, rested);
    this.files = new WorkQueue({ clock, signal, width: WIDTH, startsEarly: true, run: update });
    const work = { store, rules, jobs, files: this.files, signal };
    this.watchers = rules.map((rule) => new InputWatcher(parts, work, rule));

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
    await Promise.all([this.files, this.#cleanup, ...this.watchers].map((part) => part.stopped()));
    await this.#pool.drain();
  }
}
