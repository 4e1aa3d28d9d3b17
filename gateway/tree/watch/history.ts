import type { Batch, Position } from "../../sources/changes/events.js";
import type { Journal } from "../../sources/changes/journal.js";

/**
 * The feed between two places, in its first order: commits from the journal, with what sources reported
 * between them. It ends with `undefined` if the journal no longer reaches back that far.
 */
export async function* replay(
  journal: Journal,
  from: Position,
  toCommit: number,
  reported: readonly Batch[],
): AsyncGenerator<Batch | undefined> {
  let position = from;
  let next = 0;

  while (position.commit < toCommit) {
    const entries = await journal.after(position.commit);
    if (entries[0]?.number !== position.commit + 1) {
      yield undefined;
      return;
    }

    for (const { number, events } of entries) {
      if (number > toCommit) break;

      for (let batch = reported[next]; batch && batch.position.commit < number; batch = reported[++next]) {
        position = batch.position;
        yield batch;
      }
      position = { commit: number, live: position.live };
      yield { events, isCommit: true, position };
    }
  }
  yield* reported.slice(next);
}
