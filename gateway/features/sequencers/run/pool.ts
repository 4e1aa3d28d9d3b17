import type { Clock } from "../../../base/clock.js";
import { Sandbox, type SandboxTask, type Sequenced } from "./sandbox.js";

const IDLE_MS = 30_000;

interface Spare {
  readonly memory: number;
  /** The rules' modules. Only built-in ones are loaded ahead. */
  readonly modules: readonly string[];
}

/** Keeps processes for a while between files, since starting one costs more than most files do. */
export class SandboxPool {
  /** Each with the function that cancels its timer, oldest first. */
  readonly #idle = new Map<Sandbox, () => void>();
  #busy = 0;
  #closing = Promise.resolve();

  /** What the spare process is for, while one is to be kept. */
  #spare: Spare | undefined;

  constructor(private readonly clock: Clock) {}

  /** From now until `drain`, a fresh process waits whenever the pool would be empty, so that no file waits for a start. */
  keepSpare(spare: Spare): void {
    this.#spare = spare;
    this.#startSpare();
  }

  /** Sequences a file and hands the output to `use`. It is gone afterwards. */
  async run<T>(
    task: SandboxTask,
    signal: AbortSignal,
    use: (sequenced: Sequenced) => Promise<T>,
  ): Promise<T> {
    const sandbox = this.#take(task.limits.memory);
    this.#busy++;
    try {
      return await use(await sandbox.run(task, signal));
    } finally {
      await this.#giveBack(sandbox).finally(() => this.#busy--);
      this.#startSpare();
    }
  }

  /** Stops the idle processes. */
  async drain(): Promise<void> {
    this.#spare = undefined;
    for (const sandbox of this.#idle.keys()) this.#discard(sandbox);
    await this.#closing;
  }

  #take(memory: number): Sandbox {
    for (const [sandbox, cancelTimer] of this.#idle) {
      if (sandbox.memory !== memory || !sandbox.reusable) continue;
      cancelTimer();
      this.#idle.delete(sandbox);
      return sandbox;
    }

    const [oldest] = this.#idle.keys();
    if (oldest) this.#discard(oldest);
    return new Sandbox(memory, this.clock, []);
  }

  #startSpare(): void {
    if (!this.#spare || this.#idle.size + this.#busy > 0) return;

    try {
      this.#idle.set(new Sandbox(this.#spare.memory, this.clock, this.#spare.modules), () => undefined);
    } catch {
      // The next file meets the same obstacle, such as a full temporary folder, and reports it.
    }
  }

  async #giveBack(sandbox: Sandbox): Promise<void> {
    if (!sandbox.reusable) return sandbox.close();

    await sandbox.clear().catch(() => undefined);
    const cancelTimer = this.clock.after(IDLE_MS, () => {
      this.#discard(sandbox);
      this.#startSpare();
    });
    this.#idle.set(sandbox, cancelTimer);
  }

  #discard(sandbox: Sandbox): void {
    this.#idle.get(sandbox)?.();
    this.#idle.delete(sandbox);

    // A temporary folder that cannot be removed is no reason to stop the gateway.
    const closed = sandbox.close().catch(() => undefined);
    this.#closing = this.#closing.then(() => closed);
  }
}
