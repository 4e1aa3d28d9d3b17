import { isPauseDue, pause } from "../../../model/async/pacing.js";
import type { Change } from "../../../model/change.js";
import { commonAncestorOf, type Path } from "../../../model/path.js";
import type { Clock } from "../../base/clock.js";
import { groupBy } from "../../base/grouping.js";
import { pathsOf } from "./events.js";

/** This many reports are a flood, whether they wait at once or are passed on within one period. */
const FLOOD = 5000;
const PERIOD_MS = 1000;
/** In a flood, this many reports from one folder become a reset of it. */
const BUSY_FOLDER = 100;
const MAX_COVERED = 100_000;
const SLICE = 50;

export interface Report {
  readonly change: Change;
  /** A later reset covers this move or removal. It is kept only so that extra properties can follow their node. */
  readonly isCovered: boolean;
}

/**
 * What one watch has reported and the gateway has not acted on yet.
 * - Reports are passed on in order, in slices, with turns of the event loop between them.
 * - In a flood, the reports from each busy folder become one reset of it. If the rest are still too many, all become
 *   one reset of their common ancestor. So the queue is bounded.
 * - While a flood lasts, reports are passed on only once a period, so that subscribers do not start over all the time.
 */
export class ReportQueue {
  #reports: Report[] = [];
  /** How many of `#reports` are not covered. */
  #waiting = 0;
  #isDraining = false;
  #period = { start: -Infinity, count: 0 };
  /** Set while reports are held back: how many have come in this period. */
  #held: { count: number; cancel: () => void } | undefined;
  /** How many of the first reports are passed on though later ones are held back. */
  #released = 0;

  constructor(
    private readonly clock: Clock,
    private readonly deliver: (reports: readonly Report[]) => void,
  ) {}

  push(change: Change): void {
    this.#reports.push({ change, isCovered: false });
    if (++this.#waiting >= FLOOD) this.#collapse();

    if (this.#held) this.#held.count++;
    else void this.#drain();
  }

  close(): void {
    this.#held?.cancel();
    this.#reports = [];
  }

  async #drain(): Promise<void> {
    if (this.#isDraining) return;
    this.#isDraining = true;
    await pause();

    for (let slice = this.#nextSlice(); slice.length > 0; slice = this.#nextSlice()) {
      this.deliver(slice);
      if (isPauseDue()) await pause();
    }
    this.#isDraining = false;
  }

  #nextSlice(): Report[] {
    const slice = this.#reports.splice(0, this.#held ? Math.min(this.#released, SLICE) : SLICE);
    const count = slice.filter(({ isCovered }) => !isCovered).length;
    this.#released = Math.max(this.#released - slice.length, 0);
    this.#waiting -= count;

    const now = this.clock.now();
    if (Math.abs(now - this.#period.start) >= PERIOD_MS) this.#period = { start: now, count: 0 };
    this.#period.count += count;
    if (this.#period.count >= FLOOD && !this.#held) this.#hold();
    return slice;
  }

  #hold(): void {
    const release = (): void => {
      this.#collapse();
      this.#released = this.#reports.length;
      this.#period = { start: this.clock.now(), count: 0 };
      if (held.count >= FLOOD) this.#hold();
      else this.#held = undefined;
      void this.#drain();
    };
    const held = { count: 0, cancel: this.clock.after(PERIOD_MS, release) };
    this.#held = held;
  }

  #collapse(): void {
    const waiting = this.#reports.filter(({ isCovered }) => !isCovered);
    const folders = [...groupBy(waiting, ({ change }) => folderOf(change).toString()).values()];
    const busy = folders.filter((reports) => reports.length >= BUSY_FOLDER || reports.some(isReset));

    const left = waiting.length - busy.reduce((total, reports) => total + reports.length - 1, 0);
    const groups = left > FLOOD / 2 ? [waiting] : busy;
    const replaced = new Set(groups.flat());

    const kept: Report[] = [];
    for (const report of this.#reports) {
      const { change } = report;
      const isDeparture = change.type === "moved" || change.type === "removed";
      if (!replaced.has(report)) kept.push(report);
      else if (isDeparture && kept.length < MAX_COVERED) kept.push({ change, isCovered: true });
    }

    // The resets come last, so that no report which they make wrong follows them.
    for (const group of groups) {
      const path = commonAncestorOf(group.map(({ change }) => folderOf(change)));
      kept.push({ change: { type: "reset", path }, isCovered: false });
    }
    this.#reports = kept;
    this.#waiting = waiting.length - replaced.size + groups.length;
    this.#released = Math.min(this.#released, kept.length);
  }
}

function isReset({ change }: Report): boolean {
  return change.type === "reset";
}

/** The deepest path whose reset says all that a change does, and could say as much of its siblings. */
function folderOf(change: Change): Path {
  if (change.type === "reset") return change.path;
  return commonAncestorOf(pathsOf(change).map((path) => path.parent ?? path));
}
