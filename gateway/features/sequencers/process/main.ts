// The main thread of a sequencer process. It only supervises the worker thread, so it responds however busy that is.

import { rmSync } from "node:fs";
import { Worker } from "node:worker_threads";
import { messageOf } from "../../../../model/error.js";
import { MISSING_PARSER } from "../formats/faults.js";
import {
  type JobOutcome,
  type JobProgress,
  type JobReport,
  pastLimit,
  printSize,
  type SequencerJob,
} from "../run/job.js";

const MEMORY_CHECK_MS = 10;

const memory = Number(process.argv[2]);
const folder = process.argv[3] ?? "";
const outOfMemory = pastLimit("Reading the file took", `${printSize(memory)} of memory`, "memory");
let memoryCheck: NodeJS.Timeout | undefined;

const worker = new Worker(new URL("./worker.js", import.meta.url), {
  workerData: process.argv.slice(4),
  // Lower than the limit, so that garbage is collected before it counts against the file.
  resourceLimits: { maxOldGenerationSizeMb: (memory * 0.8) / 2 ** 20, maxYoungGenerationSizeMb: 16 },
});

function report(reply: JobOutcome, reusable: boolean): void {
  clearInterval(memoryCheck);
  process.send?.({ ...reply, reusable } satisfies JobReport);
  if (!reusable) void worker.terminate();
}

function fail(message: string): void {
  report({ type: "failed", message }, false);
}

process.on("message", (job: SequencerJob) => {
  memoryCheck = setInterval(() => {
    if (process.memoryUsage.rss() > memory) fail(outOfMemory);
  }, MEMORY_CHECK_MS);
  worker.postMessage(job);
});

worker.on("message", (reply: JobOutcome | JobProgress) => {
  if (reply.type === "progress") {
    process.send?.(reply);
    return;
  }

  // Node remembers a failed import, so this process would not see the parser once it is installed.
  const lacksParser = reply.type === "failed" && reply.reason === MISSING_PARSER;
  // What one file leaves in memory must not count much against the next.
  report(reply, !lacksParser && process.memoryUsage.rss() < memory / 3);
});
worker.on("exit", (code) => fail(`The sequencer exited with code ${code}.`));
worker.on("error", (error: NodeJS.ErrnoException) => {
  if (error.code === "ERR_WORKER_OUT_OF_MEMORY") fail(outOfMemory);
  else fail(`The sequencer crashed: ${messageOf(error)}`);
});

// Ctrl-C and service managers signal the whole group. Dying of that would be recorded as the file's failure.
process.on("SIGINT", () => undefined);
process.on("SIGTERM", () => undefined);

function leave(): void {
  rmSync(folder, { recursive: true, force: true });
  // A plain exit would wait for a worker that is stuck in native code.
  process.kill(process.pid, "SIGKILL");
}

process.on("disconnect", leave);
if (!process.connected) leave();
