import { type ChildProcess, fork } from "node:child_process";
import { createWriteStream, mkdtempSync } from "node:fs";
import { readdir, rm } from "node:fs/promises";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import { abortable } from "../../../../model/async/abortable.js";
import { GraftwayError, messageOf } from "../../../../model/error.js";
import type { Clock } from "../../../base/clock.js";
import { within } from "../../../base/waiting.js";
import {
  type JobProgress,
  type JobReport,
  type JobResult,
  pastLimit,
  printSize,
  type SequencerJob,
} from "./job.js";
import { type DerivedNode, readSpool, SpoolProgress } from "./spool-reader.js";

export interface SandboxTask extends Pick<SequencerJob, "module" | "options" | "limits" | "name"> {
  readonly bytes: AsyncIterable<Uint8Array>;
}

export interface Sequenced {
  /** It comes while the process still works, and throws if that fails. It can be read until the sandbox is cleared or closed. */
  readonly output: AsyncIterable<DerivedNode[]>;
  /** Known once `output` has ended. */
  readonly result: Promise<JobResult>;
}

/** The file or its sequencer is at fault, so trying again would not help. */
export class SequencingFailure extends Error {
  constructor(
    message: string,
    readonly reason?: string,
  ) {
    super(message);
  }
}

export function checkInputSize(size: number, limit: number): void {
  if (size > limit) throw new SequencingFailure(pastLimit("The file holds", printSize(limit), "inputSize"));
}

/**
 * A process that sequences one file at a time. It is a process and not a thread because only a process has
 * a priority, a memory figure that counts buffers, and a crash that leaves the gateway standing.
 */
export class Sandbox {
  readonly #folder = mkdtempSync(join(tmpdir(), "graftway-sequencer-"));
  readonly #inputPath = join(this.#folder, "input");
  readonly #outputPath = join(this.#folder, "output");
  readonly #process: ChildProcess;
  /** Resolves with the reason once the process is gone. */
  readonly #ended: Promise<GraftwayError | SequencingFailure>;
  /** False while it works on a file, and once its process has ended or must end. */
  reusable = true;
  #progress: SpoolProgress | undefined;
  #onReport: ((report: JobReport) => void) | undefined;

  /** The process loads the built-in sequencers named in `preloads` while it waits for its first file. */
  constructor(
    readonly memory: number,
    private readonly clock: Clock,
    preloads: readonly string[],
  ) {
    const entry = createRequire(import.meta.url).resolve("#sequencer-process");
    this.#process = fork(entry, [String(memory), this.#folder, ...preloads], {
      execArgv: [],
      serialization: "advanced",
      stdio: ["ignore", "ignore", "ignore", "ipc"],
    });
    this.#ended = new Promise((resolve) => {
      this.#process.on("error", (error) => {
        resolve(new GraftwayError("unavailable", `A sequencer process failed: ${messageOf(error)}`));
      });
      this.#process.on("exit", (code, signal) => resolve(describeExit(code, signal)));
    });
    void this.#ended.then(() => (this.reusable = false));
    // Also between files, when something that a plugin left running crashes.
    this.#process.on("message", (message: JobReport | JobProgress) => {
      if (message.type === "progress") {
        this.#progress?.grown();
        return;
      }
      this.reusable = message.reusable;
      if (!message.reusable) this.#process.kill("SIGKILL");
      this.#onReport?.(message);
    });
  }

  /** Resolves once there is some output. */
  async run({ bytes, ...task }: SandboxTask, signal: AbortSignal): Promise<Sequenced> {
    const size = await this.copyInput(bytes, task.limits.inputSize, signal);
    const job = { ...task, size, inputPath: this.#inputPath, outputPath: this.#outputPath };

    this.reusable = false;
    const result = this.ask(job, signal).then((report) => {
      if (report.type === "failed") throw new SequencingFailure(report.message, report.reason);
      return report.result;
    });
    const progress = (this.#progress = new SpoolProgress(result));
    await Promise.race([result, progress.news()]);
    return { result, output: readSpool(this.#outputPath, progress) };
  }

  async clear(): Promise<void> {
    const names = await readdir(this.#folder);
    await Promise.all(names.map((name) => rm(join(this.#folder, name), { recursive: true, force: true })));
  }

  async close(): Promise<void> {
    this.#process.kill("SIGKILL");
    await this.#ended;
    await rm(this.#folder, { recursive: true, force: true });
  }

  private async copyInput(bytes: SandboxTask["bytes"], limit: number, signal: AbortSignal): Promise<number> {
    let size = 0;
    async function* counted(): AsyncIterable<Uint8Array> {
      for await (const chunk of bytes) {
        size += chunk.length;
        checkInputSize(size, limit);
        yield chunk;
      }
    }

    await pipeline(counted(), createWriteStream(this.#inputPath, { mode: 0o600 }), { signal });
    return size;
  }

  private async ask(job: SequencerJob, signal: AbortSignal): Promise<JobReport> {
    signal.throwIfAborted();
    const answer = new Promise<JobReport>((resolve, reject) => {
      void this.#ended.then(reject);
      this.#onReport = resolve;
      this.#process.send(job);
    });

    const { timeout } = job.limits;
    const report = await within(this.clock, timeout, abortable(answer, signal));
    if (report) return report;
    throw new SequencingFailure(pastLimit("Reading the file took", `${timeout / 1000}s`, "timeout"));
  }
}

function describeExit(code: number | null, signal: string | null): GraftwayError | SequencingFailure {
  // A process that is still starting dies of the signal that is meant to stop the gateway.
  if (signal === "SIGINT" || signal === "SIGTERM") {
    return new GraftwayError("unavailable", `A sequencer process was stopped by ${signal}.`);
  }
  const how = signal ?? `exit code ${code ?? 0}`;
  return new SequencingFailure(`The sequencer's process died (${how}). It may have run out of memory.`);
}
