// The thread on which sequencers run.

import { constants, setPriority } from "node:os";
import { parentPort } from "node:worker_threads";
import { toError } from "../../../../model/error.js";
import type { JobOutcome, SequencerJob } from "../run/job.js";
import { sequenceFile, shorten } from "./sequence.js";

async function answer(job: SequencerJob): Promise<JobOutcome> {
  try {
    return { type: "done", result: await sequenceFile(job) };
  } catch (thrown) {
    const { reason, message } = toError(thrown, "invalid");
    return { type: "failed", reason, message: shorten(message) };
  }
}

// The priority drops after the imports, so that a busy machine does not slow the start. On Linux the main thread keeps its own.
try {
  setPriority(constants.priority.PRIORITY_BELOW_NORMAL);
} catch {
  // It is lower already, or a container forbids it. The work is the same at any priority.
}

parentPort?.on("message", (job: SequencerJob) => {
  void answer(job).then((reply) => parentPort?.postMessage(reply));
});
