import { partitionPoint } from "../../../model/binary-search.js";

/** Puts a child before another, or last. */
export interface Reordering {
  readonly id: string;
  readonly before: string | undefined;
}

/** The fewest steps that turn one order of the same ids into another. */
export function reorderings(current: readonly string[], wanted: readonly string[]): Reordering[] {
  const staying = longestInOrder(current, wanted);
  const steps = wanted.flatMap((id, i) => (staying.has(id) ? [] : [{ id, before: wanted[i + 1] }]));
  // From the end, so that each goes before one that is in its place already.
  return steps.reverse();
}

interface Subsequence {
  readonly id: string;
  readonly position: number;
  readonly previous: Subsequence | undefined;
}

/** A longest subsequence that both orders share. */
function longestInOrder(current: readonly string[], wanted: readonly string[]): Set<string> {
  const positions = new Map(current.map((id, i) => [id, i]));
  // For each length, the run of that length which ends earliest.
  const best: Subsequence[] = [];

  for (const id of wanted) {
    const position = positions.get(id) ?? 0;
    const low = partitionPoint(best.length, (i) => (best[i]?.position ?? 0) < position);
    best[low] = { id, position, previous: best[low - 1] };
  }

  const ids = new Set<string>();
  for (let run = best.at(-1); run; run = run.previous) ids.add(run.id);
  return ids;
}
