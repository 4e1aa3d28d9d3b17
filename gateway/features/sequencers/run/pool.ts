import type { Clock } from "../../../base/clock.js";
import { Sandbox, type SandboxTask, type Sequenced } from "./sandbox.js";

const IDLE_MS = 30_000;

interface IdleSandbox {
  readonly sandbox: Sandbox;
  readonly cancelTimer: () => void;
}

/** Keeps processes for a while between files, since starting one costs more than most files do. */
export class SandboxPool {
  readonly #idle = new Set<IdleSandbox>();
  readonly #closing = new Set<Promise<void>>();

  constructor(private readonly clock: Clock) {}

  /** Sequences a file and hands the output to `use`. It is gone afterwards. */
  async run<T>(
    task: SandboxTask,
    signal: AbortSignal,
    use: (sequenced: Sequenced) => Promise<T>,
  ): Promise<T> {
    const sandbox = this.take(task.limits.memory);
    try {
      return await use(await sandbox.run(task, signal));
    } finally {
      await this.giveBack(sandbox);
    }
  }

  /** Stops the idle processes. */
  async drain(): Promise<void> {
    for (const idle of this.#idle) this.discard(idle);
    await Promise.all(this.#closing);
  }

  private take(memory: number): Sandbox {
    for (const idle of this.#idle) {
      if (idle.sandbox.memory !== memory || !idle.sandbox.reusable) continue;
      idle.cancelTimer();
      this.#idle.delete(idle);
      return idle.sandbox;
    }

    const [oldest] = this.#idle;
    if (oldest) this.discard(oldest);
    return new Sandbox(memory, this.clock);
  }

  private async giveBack(sandbox: Sandbox): Promise<void> {
    if (!sandbox.reusable) return sandbox.close();

    await sandbox.clear().catch(() => undefined);
    const idle: IdleSandbox = { sandbox, cancelTimer: this.clock.after(IDLE_MS, () => this.discard(idle)) };
    this.#idle.add(idle);
  }

  private discard(idle: IdleSandbox): void {
    idle.cancelTimer();
    this.#idle.delete(idle);

    // A temporary folder that cannot be removed is no reason to stop the gateway.
    const closing = idle.sandbox.close().catch(() => undefined);
    this.#closing.add(closing);
    void closing.then(() => this.#closing.delete(closing));
  }
}
