import type { Logger } from "pino";
import { repeat } from "../../base/repeat.js";
import { scan } from "../store/scan.js";
import type { Reader, Transaction } from "../store/store.js";
import { NodeWriter, type TreeParts } from "./node-writer.js";
import { markForPurge, purge, purgeSharedIds } from "./purge.js";
import { DETACHED, type Detached, recordsOf } from "./tables.js";

const PAUSE = 2000;
const NODES_PER_TRANSACTION = 200;

/** Erases removed subtrees and abandoned drafts, a little in each transaction. Any gateway may carry on. */
export class Purger {
  #running: Promise<unknown> = Promise.resolve();
  #stopTimer: (() => void) | undefined;
  #isClosed = false;

  constructor(private readonly parts: TreeParts) {}

  start(log: Logger | undefined): void {
    this.#stopTimer ??= repeat(this.parts.clock, PAUSE, () =>
      this.run().catch((error: unknown) => log?.debug({ err: error }, "Removed nodes were not purged yet")),
    );
  }

  run(): Promise<void> {
    const run = this.#running.then(() => this.#purgeAll());
    this.#running = run.catch(() => undefined);
    return run;
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    this.#stopTimer?.();
    await this.#running;
  }

  async #purgeAll(): Promise<void> {
    const { store } = this.parts;
    for (const key of await store.read((snapshot) => this.#dueKeys(snapshot))) {
      let isGone = false;
      while (!isGone && !this.#isClosed)
        isGone = await store.transact((transaction) => this.#step(transaction, key));
    }
  }

  async #dueKeys(reader: Reader): Promise<string[]> {
    const keys: string[] = [];
    for await (const { key, row } of scan(reader, DETACHED)) {
      if (this.#isDue(row)) keys.push(key);
    }
    return keys;
  }

  /** Says whether there is no more to do. */
  async #step(transaction: Transaction, key: string): Promise<boolean> {
    const detached = await transaction.get(DETACHED, key);
    if (!detached || !this.#isDue(detached)) return true;

    const { workspace, top } = detached;
    const space = recordsOf(transaction, workspace);
    // From here on, an abandoned draft's owner can no longer come back to it.
    markForPurge(space, top);
    if (!(await purgeSharedIds(space, top, NODES_PER_TRANSACTION))) return false;

    const isGone = await purge(new NodeWriter(this.parts, space), top, { left: NODES_PER_TRANSACTION });
    if (isGone) transaction.delete(DETACHED, key);
    return isGone;
  }

  #isDue({ expires }: Detached): boolean {
    return expires === undefined || expires <= this.parts.clock.now();
  }
}
