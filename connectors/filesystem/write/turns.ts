import { contains } from "../disk.js";

interface Turn {
  readonly paths: readonly string[];
  readonly over: Promise<unknown>;
}

// One for the process, not for each source: two sources may show the same folder.
const turns = new Set<Turn>();

/** Runs `work` once all earlier work at, above or below these paths on disk is over. */
export async function inTurn<T>(paths: readonly string[], work: () => Promise<T>): Promise<T> {
  const earlier = [...turns].filter((turn) => overlap(turn.paths, paths));
  const over = Promise.allSettled(earlier.map((turn) => turn.over)).then(work);

  const turn = { paths, over };
  turns.add(turn);
  try {
    return await over;
  } finally {
    turns.delete(turn);
  }
}

function overlap(ours: readonly string[], theirs: readonly string[]): boolean {
  return ours.some((a) => theirs.some((b) => contains(a, b) || contains(b, a)));
}
