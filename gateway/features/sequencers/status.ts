import { Path } from "../../../model/path.js";
import type { Call } from "../../base/call.js";
import type { DueFile } from "./input-scan.js";
import type { InputWatcher } from "./input-watcher.js";
import type { QueueEntry } from "./queue.js";
import { type FileRecord, recordsBelow } from "./records.js";
import { outputPathOf, type SequencerRule } from "./rule.js";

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

/** A rule's progress, without the files that the caller may not read. */
export async function ruleStatus(call: Call, watcher: InputWatcher): Promise<RuleStatus> {
  const { rule, scans, hasStarted } = watcher;
  // Scans are looked at first: one that ends meanwhile has queued its files before they are counted.
  const entries = [...scans.entries].filter(
    ({ item }) => canRead(call, item) || item.equals(rule.input.base),
  );
  const isScanning = !hasStarted || entries.some(({ obstacle }) => obstacle === undefined);
  const problems = entries.flatMap(({ item, obstacle }) =>
    obstacle && canRead(call, item) ? `${item}: ${obstacle}` : [],
  );

  const counts = { pending: 0, running: 0, waiting: 0, done: 0, failed: 0 };
  for await (const { state } of fileStatuses(call, watcher, Path.root)) counts[state] += 1;
  return { rule, isScanning, problems: problems.slice(0, MAX_PROBLEMS), counts };
}

/** Each of a rule's files that the caller may read, once: those that are due, and then the others. */
export async function* fileStatuses(call: Call, watcher: InputWatcher, top: Path): AsyncIterable<FileStatus> {
  const { rule, work } = watcher;
  const due = [...work.files.entries].filter(
    ({ item }) => item.rule === rule && top.isAtOrAbove(item.path) && canRead(call, item.path),
  );
  const listed = new Set(due.map(({ item }) => item.path.toString()));
  for (const entry of due) yield ofDue(entry);

  for await (const record of recordsBelow(work.store, rule.id, top)) {
    call.signal.throwIfAborted();
    if (!listed.has(record.input) && canRead(call, Path.parse(record.input))) yield ofRecord(rule, record);
  }
}

export function canRead({ caller, workspace }: Call, path: Path): boolean {
  return caller.sees(workspace, path) === "all";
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

function ofRecord({ sequencer }: SequencerRule, record: FileRecord): FileStatus {
  const { input, output, failure, warnings, nodes, time } = record;
  const state = failure ? "failed" : "done";
  return { sequencer, input, output, state, message: failure?.message, warnings, nodes, time };
}
