import { loadSequencer } from "../registry.js";
import { openInput } from "./input.js";
import type { Job, JobResult } from "./job.js";
import { writeSpool } from "./spool-writer.js";

const MAX_MESSAGE_LENGTH = 1000;
const MAX_WARNINGS = 20;

/** Does a job on the calling thread. Time and memory are for the caller to limit. */
export async function sequenceFile(job: Job): Promise<JobResult> {
  const warnings = new Set<string>();
  const file = openInput(job, (message) => {
    if (warnings.size < MAX_WARNINGS) warnings.add(shorten(message));
  });

  const { definition } = await loadSequencer(job.module, process.cwd());
  const output = await definition.sequence(file, job.options);
  const nodes = await writeSpool(output, job.outputPath, job.limits.nodes);
  return { nodes, warnings: [...warnings] };
}

export function shorten(message: string): string {
  const short = message.length > MAX_MESSAGE_LENGTH ? `${message.slice(0, MAX_MESSAGE_LENGTH)}…` : message;
  return short.toWellFormed();
}
