import { partitionPoint } from "../../../../model/binary-search.js";
import { compareText } from "../../../../model/name.js";
import type { IdRange } from "./backend.js";

const MAX_RUN = 512;

/** A sorted set, kept in short runs so that adding to a huge one stays cheap. It sorts only when read. */
export class SortedIds {
  readonly #runs: string[][] = [];
  #unsorted: string[] = [];

  add(id: string): void {
    this.#unsorted.push(id);
  }

  *within({ from, to, reverse }: IdRange): Iterable<string> {
    for (const id of this.#unsorted) this.#insert(id);
    this.#unsorted = [];

    const step = reverse ? -1 : 1;
    const start = this.#find(reverse ? to : from);
    for (let r = start.run; r >= 0 && r < this.#runs.length; r += step) {
      const run = this.#runs[r] ?? [];
      const boundary = r === start.run ? start.offset : reverse ? run.length : 0;

      for (let i = reverse ? boundary - 1 : boundary; i >= 0 && i < run.length; i += step) {
        const id = run[i] ?? "";
        if (reverse ? compareText(id, from) < 0 : compareText(id, to) >= 0) return;
        yield id;
      }
    }
  }

  #insert(id: string): void {
    const place = this.#find(id);
    const run = (this.#runs[place.run] ??= []);
    if (run[place.offset] === id) return;

    run.splice(place.offset, 0, id);
    if (run.length > MAX_RUN) this.#runs.splice(place.run + 1, 0, run.splice(MAX_RUN / 2));
  }

  /** Where `id` is, or would be put. */
  #find(id: string): { run: number; offset: number } {
    const run = partitionPoint(
      this.#runs.length - 1,
      (i) => compareText(this.#runs[i]?.at(-1) ?? "", id) < 0,
    );
    const ids = this.#runs[run] ?? [];
    return { run, offset: partitionPoint(ids.length, (i) => compareText(ids[i] ?? "", id) < 0) };
  }
}
