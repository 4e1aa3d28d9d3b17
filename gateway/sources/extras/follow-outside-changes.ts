import { isDeepStrictEqual } from "node:util";
import type { Logger } from "pino";
import { KeyedMutex } from "../../../model/async/keyed-mutex.js";
import type { Change } from "../../../model/change.js";
import { messageOf } from "../../../model/error.js";
import type { Store } from "../../storage/store/store.js";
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

  feed.subscribe(({ events }) => {
    for (const event of events) {
      if (event.kind !== "source" || event.watch === undefined) continue;

      const source = sources.byId(event.source);
      if (!source?.capabilities?.write || (event.change.type !== "removed" && event.change.type !== "moved"))
        continue;

      const following = turns.runExclusive([source.id], () => follow(source, event.change));
      following.catch((error: unknown) => {
        const message = `Extra properties did not follow an outside change: ${messageOf(error)}`;
        log.warn({ source: source.name }, message);
      });
    }
  });
}
