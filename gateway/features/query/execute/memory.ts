import { GraftwayError } from "../../../../model/error.js";
import { valueKey } from "../../../../model/query/compare.js";
import type { Value } from "../../../../model/value.js";
import { sizeOfValue } from "../../../../model/value-size.js";
import type { Tuple } from "../evaluate/frame.js";

const ROW_OVERHEAD = 100;
const NODE_OVERHEAD = 500;

/** Counts the bytes that are held, by estimate: by all queries, by one of them, or by one of its steps. */
export class MemoryBudget {
  #used = 0;

  constructor(
    private readonly limit = Infinity,
    private readonly message = "",
    private readonly parent?: MemoryBudget,
  ) {}

  /** A share that can be released on its own. Declare it with `using` to release it when a step ends. */
  part(limit?: number, message?: string): MemoryBudget {
    return new MemoryBudget(limit, message, this);
  }

  add(bytes: number): void {
    if (bytes > 0 && this.#used + bytes > this.limit) {
      throw new GraftwayError("exhausted", this.message, { reason: "QUERY_MEMORY" });
    }
    this.parent?.add(bytes);
    this.#used += bytes;
  }

  release(): void {
    this.add(-this.#used);
  }

  [Symbol.dispose](): void {
    this.release();
  }

  get used(): number {
    return this.#used;
  }
}

/** A test that each different value passes once. The values that it remembers count against `memory`. */
export function distinctFilter(memory: MemoryBudget): (value: Value) => boolean {
  const seen = new Set<string>();
  return (value) => {
    const key = valueKey(value);
    if (seen.has(key)) return false;

    memory.add(sizeOfKey(key));
    seen.add(key);
    return true;
  };
}

export function sizeOfRow(values: readonly Value[]): number {
  return ROW_OVERHEAD + sizeOfValue(values);
}

export function sizeOfKey(key: string): number {
  return ROW_OVERHEAD + 2 * key.length;
}

export function sizeOfTuple({ nodes }: Tuple): number {
  return nodes.reduce(
    (sum, node) => sum + (node ? NODE_OVERHEAD + sizeOfValue(node.properties) : 0),
    ROW_OVERHEAD,
  );
}
