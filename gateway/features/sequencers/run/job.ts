import type { EncodedProperties } from "../../../../model/value-codec.js";
import type { RuleConfig } from "../rule.js";

/** So that every node fits a client's default message size. */
export const MAX_NODE_BYTES = 3 * 2 ** 20;

/** Of each temporary file that a sequencer process writes. */
export const MAX_SPOOL_BYTES = 4 * 2 ** 30;

type JobLimits = RuleConfig["limits"];

/** One file for a sequencer process. The input and the output are files, so neither waits for the other. */
export interface SequencerJob {
  /** A built-in sequencer's name, or the absolute path of a plugin's entry file. */
  readonly module: string;
  readonly options: unknown;
  readonly limits: JobLimits;
  readonly name: string;
  readonly size: number;
  readonly inputPath: string;
  readonly outputPath: string;
}

/** A line of the output file. Lines come parents first, starting with the root at depth 0. */
export type SpooledNode = readonly [depth: number, name: string, type: string, properties: EncodedProperties];

export interface JobResult {
  readonly nodes: number;
  readonly warnings: readonly string[];
}

export type JobOutcome =
  | { readonly type: "done"; readonly result: JobResult }
  | { readonly type: "failed"; readonly reason?: string; readonly message: string };

/** The message that a sequencer process sends after a job. The gateway stops a process that is not reusable. */
export type JobReport = JobOutcome & { readonly reusable: boolean };

/** The message that a sequencer process sends during a job, whenever the output file has grown. */
export interface JobProgress {
  readonly type: "progress";
}

export function printSize(bytes: number): string {
  if (bytes < 2 ** 20) return `${bytes} bytes`;
  return `${Math.round(bytes / 2 ** 20)}MB`;
}

export function pastLimit(subject: string, limit: string, key: keyof JobLimits): string {
  return `${subject} more than ${limit}. If the file is sound, raise limits.${key} in the rule.`;
}
