// The thread on which sequencers run.

import { constants, setPriority } from "node:os";
import { parentPort, workerData } from "node:worker_threads";
import { toError } from "../../../../model/error.js";
import { BUILT_IN } from "../formats/index.js";
import type { JobOutcome, JobProgress, SequencerJob } from "../run/job.js";
import { sequenceFile, shorten } from "./sequence.js";

async function answer(job: SequencerJob): Promise<JobOutcome> {
  try {
    return {
      type: "done",
      result: await sequenceFile(job, () =>
        parentPort?.postMessage({ type: "progress" } satisfies JobProgress),
      ),
    };
  } catch (thrown) {
    const { reason, message } = toError(thrown, "invalid");
    return { type: "failed", reason, message: shorten(message) };
  }
}

// A failure here recurs when a file needs the sequencer, and is reported then.
for (const name of workerData as string[]) await BUILT_IN.get(name)?.().catch(() => undefined);

// The priority drops after the imports, so that a busy machine does not slow the start. On Linux the main thread keeps its own.
try {
  setPriority(constants.priority.PRIORITY_BELOW_NORMAL);
} catch {
  // It is lower already, or a container forbids it. The work is the same at any priority.
}

parentPort?.on("message", (job: SequencerJob) => {
  void answer(job).then((reply) => parentPort?.postMessage(reply));
});
