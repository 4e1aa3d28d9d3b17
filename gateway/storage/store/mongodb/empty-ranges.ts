import { compareText } from "../../../../model/name.js";
import type { IdRange } from "../engine/backend.js";
import { EVERY_ID, justAfter } from "../engine/record-id.js";

const MISSES_PER_PROBE = 8;
const MAX_RANGES = 16;

/**
 * Ranges of ids in which one view has no record: a negative cache. A large commit asks whether each of its new names
 * is taken, and those ids mostly lie side by side. Knowing the empty range around one saves the round trips for the
 * rest.
 */
export class EmptyRanges {
  #ranges: Pick<IdRange, "from" | "to">[] = [];
  #misses = 0;

  constructor(private readonly firstIdIn: (range: IdRange) => Promise<string | undefined>) {}

  covers(from: string, to = justAfter(from)): boolean {
    return this.#ranges.some((range) => compareText(range.from, from) <= 0 && compareText(to, range.to) <= 0);
  }

  /** Counts a round trip that found nothing at `id`. Every few of them, it looks up the empty range around `id`. */
  async missed(id: string): Promise<void> {
    if (++this.#misses % MISSES_PER_PROBE !== 0) return;

    const [previous, next] = await Promise.all([
      this.firstIdIn({ from: EVERY_ID.from, to: id, reverse: true, limit: 1 }),
      this.firstIdIn({ from: id, to: EVERY_ID.to, reverse: false, limit: 1 }),
    ]);
    const range = {
      from: previous === undefined ? EVERY_ID.from : justAfter(previous),
      to: next ?? EVERY_ID.to,
    };
    this.#ranges = [range, ...this.#ranges].slice(0, MAX_RANGES);
  }
}
