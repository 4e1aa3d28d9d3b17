import { pause } from "../../../../model/async/pacing.js";
import { toError } from "../../../../model/error.js";
import type { Value } from "../../../../model/value.js";
import type { Clock } from "../../../base/clock.js";
import type { ScanStep } from "../plan/plan.js";
import type { QueryTree } from "../tree/query-tree.js";
import type { MemoryBudget } from "./memory.js";

export const BATCH_SIZE = 256;

/** A query lets other requests run after this many milliseconds, or this many steps if the clock stands still. */
const TURN_TIME = 2;
const TURN_STEPS = 64;

export type ResultRow = readonly Value[];
export type Batches<Item> = AsyncGenerator<readonly Item[], void, undefined>;

/** What the steps of one running query share. */
export class Execution {
  /** Scans that have turned out to give their nodes in the order asked for. */
  readonly orderedScans = new Set<ScanStep>();

  #turnStarted: number;
  #steps = 0;

  constructor(
    readonly tree: QueryTree,
    readonly memory: MemoryBudget,
    private readonly signal: AbortSignal,
    private readonly clock: Clock,
  ) {
    this.#turnStarted = clock.now();
  }

  /** Call it between batches of work. It yields to other requests, and throws if the query should stop. */
  async pace(): Promise<void> {
    if (++this.#steps >= TURN_STEPS || this.clock.now() - this.#turnStarted >= TURN_TIME) {
      await pause();
      this.#steps = 0;
      this.#turnStarted = this.clock.now();
    }
    if (this.signal.aborted) throw toError(this.signal.reason, "cancelled");
  }

  async *inBatches<Item>(items: Iterable<Item>): Batches<Item> {
    let batch: Item[] = [];
    for (const item of items) {
      if (batch.push(item) < BATCH_SIZE) continue;

      yield batch;
      batch = [];
      await this.pace();
    }
    if (batch.length > 0) yield batch;
  }
}
