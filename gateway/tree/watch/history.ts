import type { FeedBatch, FeedPosition } from "../../sources/changes/events.js";
import type { Journal } from "../../sources/changes/journal.js";

/**
 * Replays the feed from a position, in its original order: commits from the journal, with the batches that sources
 * reported between them. It ends with `undefined` if the journal no longer reaches back that far.
 */
export async function* replay(
  journal: Journal,
  from: FeedPosition,
  toCommit: number,
  reported: readonly FeedBatch[],
): AsyncGenerator<FeedBatch | undefined> {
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
