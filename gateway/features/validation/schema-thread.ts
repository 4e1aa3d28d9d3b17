import { createRequire } from "node:module";
import { Worker } from "node:worker_threads";
import { KeyedMutex } from "../../../model/async/keyed-mutex.js";
import { GraftwayError, messageOf } from "../../../model/error.js";
import type { Clock } from "../../base/clock.js";
import type { SchemaCheckReply, SchemaCheckRequest } from "./worker.js";

const TIME_LIMIT = 30_000;
const MAX_HEAP_MIB = 1024;

/** Runs checks off the serving thread, one at a time. The thread starts on first use, and anew after a failure. */
export class SchemaThread {
  readonly #mutex = new KeyedMutex();
  #worker: Worker | undefined;

  constructor(private readonly clock: Clock) {}

  /** What is wrong with the request's content, if anything. */
  async run(request: SchemaCheckRequest, signal: AbortSignal): Promise<string | undefined> {
    const reply = await this.#mutex.runExclusive(["thread"], () => this.#ask(request), signal);
    if ("fault" in reply) return reply.fault;
    throw new GraftwayError(reply.kind, reply.message);
  }

  async close(): Promise<void> {
    const worker = this.#worker;
    this.#worker = undefined;
    await worker?.terminate();
  }

  #ask(request: SchemaCheckRequest): Promise<SchemaCheckReply> {
    const worker = (this.#worker ??= startWorker());
    return new Promise((resolve) => {
      const finish = (reply: SchemaCheckReply): void => {
        cancelTimer();
        worker.off("message", finish).off("error", crashed).off("exit", ended);
        resolve(reply);
      };
      const abandon = (kind: "exhausted" | "unavailable", why: string): void => {
        void this.close();
        finish({ kind, message: `The check against the schema ${why}.` });
      };
      const crashed = (error: unknown): void => abandon("exhausted", `failed: ${messageOf(error)}`);
      const ended = (): void => abandon("unavailable", "was stopped. Try again");

      const cancelTimer = this.clock.after(TIME_LIMIT, () =>
        abandon("exhausted", `took over ${TIME_LIMIT / 1000} s. Write less at once, or simplify the schema`),
      );
      worker.on("message", finish).on("error", crashed).on("exit", ended);
      worker.postMessage(request);
    });
  }
}

function startWorker(): Worker {
  const entry = createRequire(import.meta.url).resolve("#schema-worker");
  const worker = new Worker(entry, {
    execArgv: [],
    resourceLimits: { maxOldGenerationSizeMb: MAX_HEAP_MIB },
  });
  // An error after its request was given up on has nobody to go to.
  return worker.on("error", () => undefined);
}
