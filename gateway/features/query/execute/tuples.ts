import { compileConditions } from "../evaluate/condition.js";
import type { Frame, Tuple } from "../evaluate/frame.js";
import { type JoinSide, type JoinStep, otherSide, type TuplePlan } from "../plan/plan.js";
import type { Batches, Execution } from "./execution.js";
import { runGroup } from "./group.js";
import { hashJoin } from "./hash-join.js";
import { canNarrow, canSeek, lookupFor, readingOrder } from "./join-strategy.js";
import { type MemoryBudget, sizeOfTuple } from "./memory.js";
import { runScan } from "./scan.js";

/** A side with no more than this is small: its keys narrow the other side in one step. */
const SMALL_SIDE = 1000;

/** Lookups for a large side grow to this, so that a source with no index on the key is asked seldom. */
const MAX_LOOKUP = 16_000;
const MAX_READ_AHEAD_BYTES = 32 * 2 ** 20;

export async function* runTuples(plan: TuplePlan, frame: Frame, execution: Execution): Batches<Tuple> {
  switch (plan.kind) {
    case "scan":
      return yield* runScan(plan, frame, execution);
    case "join":
      return yield* runJoin(plan, frame, execution);
    case "group":
      return yield* runGroup(plan, runTuples(plan.input, frame, execution), frame, execution);
    case "filter": {
      const passes = compileConditions([plan.condition], frame);
      for await (const batch of runTuples(plan.input, frame, execution)) yield batch.filter(passes);
    }
  }
}

/** Sources give no statistics, so a join learns which side is small by reading ahead. */
async function* runJoin(join: JoinStep, frame: Frame, execution: Execution): Batches<Tuple> {
  const open = (side: JoinSide): JoinInput =>
    new JoinInput(runTuples(join[side], frame, execution), execution.memory.part());
  const inputs = { left: open("left"), right: open("right") };
  const joinWith = (side: JoinSide, streamed: Batches<Tuple> | []): Batches<Tuple> =>
    hashJoin({ join, side, held: inputs[side].tuples, streamed }, frame, execution);

  /** Joins the tuples that one side holds with all of the other side that could match them. */
  async function* joinHeld(side: JoinSide): Batches<Tuple> {
    const other = otherSide(side);
    // Starting a join afresh at every level of a chain would read its first selector 2ⁿ times.
    const isUnderWay = join[other].kind !== "scan" && inputs[other].tuples.length > 0;
    if (isUnderWay || !canNarrow(join, other)) return yield* joinWith(side, inputs[other].stream());

    await inputs[other].close();
    const lookup = lookupFor(join, side, inputs[side].tuples, frame);
    yield* joinWith(side, lookup ? runTuples(lookup, frame, execution) : []);
  }

  try {
    const order = await readingOrder(join, execution.tree);
    for (const side of order) {
      await inputs[side].fill(SMALL_SIDE, MAX_READ_AHEAD_BYTES);
      if (inputs[side].isDone) return yield* joinHeld(side);
    }

    for (const side of order) {
      if (!(await canSeek(join, otherSide(side), execution.tree))) continue;

      for (let size = SMALL_SIDE; inputs[side].tuples.length > 0; size = Math.min(size * 2, MAX_LOOKUP)) {
        yield* joinHeld(side);
        inputs[side].forget();
        await inputs[side].fill(size, MAX_READ_AHEAD_BYTES);
      }
      return;
    }

    await inputs.right.fill(Infinity);
    yield* joinWith("right", inputs.left.stream());
  } finally {
    await Promise.all([inputs.left.close(), inputs.right.close()]);
  }
}

/** One side of a join, which can be read ahead to learn whether it is small. */
class JoinInput {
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
