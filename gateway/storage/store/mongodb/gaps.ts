import { compareText } from "../../../../model/name.js";
import type { Span } from "../engine/backend.js";
import { EVERY_ID, justAfter } from "../engine/record-id.js";

const ABSENCES_PER_SURVEY = 8;
const MAX_GAPS = 16;

/**
 * Stretches of ids in which one view has no record. A large commit asks whether each of its new names is
 * taken, and those mostly lie side by side: knowing the gap around one saves the round trips for the rest.
 */
export class Gaps {
  #gaps: Pick<Span, "from" | "to">[] = [];
  #absences = 0;

  constructor(private readonly firstIdIn: (span: Span) => Promise<string | undefined>) {}

  covers(from: string, to = justAfter(from)): boolean {
    return this.#gaps.some((gap) => compareText(gap.from, from) <= 0 && compareText(to, gap.to) <= 0);
  }

  /** Notes a round trip that found nothing at `id`. Now and then, it looks how far the nothing goes. */
  async missed(id: string): Promise<void> {
    if (++this.#absences % ABSENCES_PER_SURVEY !== 0) return;

    const [previous, next] = await Promise.all([
      this.firstIdIn({ from: EVERY_ID.from, to: id, reverse: true, limit: 1 }),
      this.firstIdIn({ from: id, to: EVERY_ID.to, reverse: false, limit: 1 }),
    ]);
    const gap = {
      from: previous === undefined ? EVERY_ID.from : justAfter(previous),
      to: next ?? EVERY_ID.to,
    };
    this.#gaps = [gap, ...this.#gaps].slice(0, MAX_GAPS);
  }
}
