import { Path } from "../../../model/path.js";
import type { Call } from "../../base/call.js";
import type { Store } from "../../storage/store/store.js";
import type { DueFile, InputWatcher } from "./input-watcher.js";
import type { QueueEntry } from "./queue.js";
import { type FileRecord, recordsBelow } from "./records.js";
import { outputPathOf, type SequencerRule } from "./rule.js";
import type { RuleRunner } from "./rule-runner.js";

export interface FileStatus {
  readonly sequencer: string;
  readonly input: string;
  readonly output: string;
  /** A file is `waiting` after an attempt that failed for an outside reason, such as a lock on its output. */
  readonly state: "pending" | "running" | "waiting" | "done" | "failed";
  /** Why it is waiting, or why it failed. */
  readonly message: string | undefined;
  readonly warnings: readonly string[];
  readonly nodes: number;
  /** When it became due, or when it was done or failed. */
  readonly time: number;
}

export interface RuleStatus {
  readonly rule: SequencerRule;
  readonly isScanning: boolean;
  /** Parts of the input that cannot be read now. */
  readonly problems: readonly string[];
  readonly counts: Readonly<Record<FileStatus["state"], number>>;
}

const MAX_PROBLEMS = 10;

/** Reports the progress of the rules to one caller, leaving out the files that the caller may not read. */
export class StatusReader {
  constructor(
    private readonly store: Store,
    private readonly runner: RuleRunner,
    private readonly call: Call,
  ) {}

  get watchers(): InputWatcher[] {
    const { caller, workspace } = this.call;
    return this.runner.watchers.filter(
      ({ rule }) => rule.workspace === workspace && caller.sees(workspace, rule.input.base) !== "nothing",
    );
  }

  async ofRule({ rule, scans, hasStarted }: InputWatcher): Promise<RuleStatus> {
    // Scans are looked at first: one that ends meanwhile has queued its files before they are counted.
    const entries = [...scans.entries].filter(
      ({ item }) => this.#canRead(item) || item.equals(rule.input.base),
    );
    const isScanning = !hasStarted || entries.some(({ obstacle }) => obstacle === undefined);
    const problems = entries.flatMap(({ item, obstacle }) =>
      obstacle && this.#canRead(item) ? `${item}: ${obstacle}` : [],
    );

    const counts = { pending: 0, running: 0, waiting: 0, done: 0, failed: 0 };
    for await (const { state } of this.files(rule, Path.root)) counts[state] += 1;
    return { rule, isScanning, problems: problems.slice(0, MAX_PROBLEMS), counts };
  }

  /** Each file once: those that are due, and then the others. */
  async *files(rule: SequencerRule, top: Path): AsyncIterable<FileStatus> {
    const due = [...this.runner.files.entries].filter(
      ({ item }) => item.rule === rule && top.isAtOrAbove(item.path) && this.#canRead(item.path),
    );
    const listed = new Set(due.map(({ item }) => item.path.toString()));
    for (const entry of due) yield ofDue(entry);

    for await (const record of recordsBelow(this.store, rule.id, top)) {
      this.call.signal.throwIfAborted();
      if (!listed.has(record.input) && this.#canRead(Path.parse(record.input))) yield ofRecord(rule, record);
    }
  }

  #canRead(path: Path): boolean {
    return this.call.caller.sees(this.call.workspace, path) === "all";
  }
}

function ofDue({ item: { rule, path }, isRunning, obstacle, since }: QueueEntry<DueFile>): FileStatus {
  const idleState = obstacle === undefined ? "pending" : "waiting";
  return {
    sequencer: rule.sequencer,
    input: path.toString(),
    output: outputPathOf(rule, path).toString(),
    state: isRunning ? "running" : idleState,
    message: isRunning ? undefined : obstacle,
    warnings: [],
    nodes: 0,
    time: since,
  };
}

function ofRecord(
  { sequencer }: SequencerRule,
  { input, output, failure, warnings, nodes, time }: FileRecord,
): FileStatus {
  return {
    sequencer,
    input,
    output,
    state: failure ? "failed" : "done",
    message: failure?.message,
    warnings,
    nodes,
    time,
  };
}
