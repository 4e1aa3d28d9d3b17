import { isDeepStrictEqual } from "node:util";
import type { Logger } from "pino";
import { KeyedMutex } from "../../../model/async/keyed-mutex.js";
import { isPauseDue, pause } from "../../../model/async/pacing.js";
import type { Change } from "../../../model/change.js";
import { messageOf } from "../../../model/error.js";
import { commonAncestorOf } from "../../../model/path.js";
import { groupBy } from "../../base/grouping.js";
import type { Store } from "../../storage/store/store.js";
import { type FeedEvent, pathsOf, type SourceEvent } from "../changes/events.js";
import type { ChangeFeed } from "../changes/feed.js";
import type { Source } from "../connections/source.js";
import type { Sources } from "../connections/sources.js";
import { ExtraRows } from "./extra-rows.js";

interface OutsideChangeParts {
  readonly feed: ChangeFeed;
  readonly sources: Sources;
  readonly store: Store;
  readonly log: Logger;
}

/** Moves and drops extra properties when a source reports that their node was moved or removed from outside. */
export function followOutsideChanges({ feed, sources, store, log }: OutsideChangeParts): void {
  const turns = new KeyedMutex();

  async function follow(source: Source, change: Change): Promise<void> {
    const rows = new ExtraRows(source.name);
    const left = change.type === "moved" ? change.from : change.path;
    const orphans = await store.read((snapshot) => rows.allWithin(snapshot, left));
    if (orphans.length === 0) return;
    // Some editors save by removing a file and writing it anew.
    if (await source.call(undefined, (connector, signal) => connector.get(left, signal))) return;

    await feed.transact(async (transaction, announce) => {
      // Rows that were written since belong to a node that has taken the place.
      if (!isDeepStrictEqual(await rows.allWithin(transaction, left), orphans)) return;
      if (change.type === "moved") await rows.copy(transaction, orphans, left, change.path);
      await rows.delete(transaction, left);
      announce([
        { kind: "source", source: source.id, change: { type: "reset", path: change.path }, quiet: true },
      ]);
    });
  }

  async function followAll(source: Source, changes: readonly Change[]): Promise<void> {
    const above = commonAncestorOf(changes.flatMap(pathsOf));
    if (!(await store.read((snapshot) => new ExtraRows(source.name).hasAnyWithin(snapshot, above)))) return;

    for (const change of changes) {
      if (isPauseDue()) await pause();
      await follow(source, change).catch((error: unknown) => warn(source, error));
    }
  }

  function warn(source: Source, error: unknown): void {
    log.warn(
      { source: source.name },
      `Extra properties did not follow an outside change: ${messageOf(error)}`,
    );
  }

  feed.subscribe(({ events }) => {
    for (const [id, departures] of groupBy(events.filter(isOutsideDeparture), ({ source }) => source)) {
      const source = sources.byId(id);
      if (!source?.capabilities?.write) continue;

      const changes = departures.map(({ change }) => change);
      turns
        .runExclusive([id], () => followAll(source, changes))
        .catch((error: unknown) => warn(source, error));
    }
  });
}

function isOutsideDeparture(event: FeedEvent): event is SourceEvent {
  if (event.kind !== "source" || event.watch === undefined) return false;
  return event.change.type === "removed" || event.change.type === "moved";
}
