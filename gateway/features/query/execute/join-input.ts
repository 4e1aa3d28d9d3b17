import type { Tuple } from "../evaluate/frame.js";
import type { Batches } from "./execution.js";
import { type MemoryBudget, sizeOfTuple } from "./memory.js";

/** One side of a join, which can be read ahead to learn whether it is small. */
export class JoinInput {
  /** Read, and not yet passed on. */
  tuples: Tuple[] = [];
  isDone = false;

  constructor(
    private readonly batches: Batches<Tuple>,
    private readonly memory: MemoryBudget,
  ) {}

  /** Reads until it holds more than this many tuples or bytes, or there are no more. */
  async fill(count: number, bytes = Infinity): Promise<void> {
    while (!this.isDone && this.tuples.length <= count && this.memory.used <= bytes) {
      const next = await this.batches.next();
      this.isDone = next.done === true;
      for (const tuple of next.value ?? []) {
        this.memory.add(sizeOfTuple(tuple));
        this.tuples.push(tuple);
      }
    }
  }

  forget(): void {
    this.tuples = [];
    this.memory.release();
  }

  /** What was read ahead, and then the rest. */
  async *stream(): Batches<Tuple> {
    yield this.tuples;
    this.forget();
    yield* this.batches;
  }

  async close(): Promise<void> {
    this.forget();
    await this.batches.return();
  }
}
