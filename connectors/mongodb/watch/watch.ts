import { once } from "node:events";
import type { ChangeStream, Document as BsonDocument } from "mongodb";
import { isPauseDue, pause } from "../../../model/async/pacing.js";
import type { Change } from "../../../model/change.js";
import { GraftwayError } from "../../../model/error.js";
import { Path } from "../../../model/path.js";
import type { Scope } from "../../../model/scope.js";
import type { WatchListener } from "../../sdk/connector.js";
import { touches } from "../../sdk/touches.js";
import { explain, hasCode, UNAUTHORIZED } from "../errors.js";
import type { Server } from "../server.js";
import { Mirror, type StreamEvent } from "./mirror.js";
import type { OwnChanges } from "./own-changes.js";

/** The oplog no longer reaches back to where the stream is, said in three ways. */
const HISTORY_LOST = [136, 280, 286];

/** Without a limit, a stream that is behind gets 16 MB of events in one reply. */
const EVENTS_PER_REPLY = 2000;

const NEW_FILENAME = { $ifNull: ["$fullDocument.filename", "$updateDescription.updatedFields.filename"] };
const NAMES_A_FILE = {
  $and: [
    { $eq: [{ $type: NEW_FILENAME }, "string"] },
    { $regexMatch: { input: "$ns.coll", regex: "\\.files$" } },
  ],
};

/** A whole event can be over 16 MB, which would end the stream. */
const PIPELINE = [
  {
    $project: {
      operationType: 1,
      ns: 1,
      to: 1,
      key: ["$documentKey"],
      filename: { $cond: [NAMES_A_FILE, NEW_FILENAME, "$$REMOVE"] },
    },
  },
];

interface Feed {
  readonly stream: ChangeStream<BsonDocument, StreamEvent>;
  /** The read that opened the stream. */
  readonly first: Promise<StreamEvent | null>;
  readonly mirror: Mirror;
  readonly close: () => void;
}

export async function watch(
  server: Server,
  ownChanges: OwnChanges,
  scope: Scope,
  listener: WatchListener,
  signal: AbortSignal,
): Promise<void> {
  if (server.isStandalone) {
    throw new GraftwayError(
      "refused",
      "A standalone MongoDB has no change streams. Run it as a replica set to have it watched.",
    );
  }

  function report(change: Change, isOwn: boolean): void {
    if (!signal.aborted && touches(scope, change)) listener.change(change, isOwn);
  }

  async function follow(feed: Feed): Promise<never> {
    for (;;) {
      const startAfter = await relay(feed, ownChanges, report).finally(feed.close);
      feed = await openFeed(server, signal, startAfter && { startAfter, mirror: feed.mirror });
      if (!startAfter) report({ type: "reset", path: Path.root }, false);
    }
  }

  follow(await openFeed(server, signal)).catch((error: unknown) => {
    if (!signal.aborted) listener.fail(explain(error, "watch", scope.path));
  });
}

/**
 * Runs until the stream ends. Returns where a new one can go on, or undefined if history is lost.
 * The driver resumes by itself after a broken connection or an election.
 */
async function relay(
  { stream, first, mirror }: Feed,
  ownChanges: OwnChanges,
  report: (change: Change, isOwn: boolean) => void,
): Promise<object | undefined> {
  const own = ownChanges.follow();
  try {
    for (let event = await first; ; event = await stream.next()) {
      if (isPauseDue()) await pause();
      if (!event) continue;
      // Dropping a database ends the streams on it.
      if (event.operationType === "invalidate") return event._id;
      for (const change of await mirror.changesOf(event)) report(change, await own.claim(change));
    }
  } catch (error) {
    if (hasCode(error, ...HISTORY_LOST)) return undefined;
    throw error;
  } finally {
    own.stop();
  }
}

async function openFeed(
  server: Server,
  signal: AbortSignal,
  earlier?: { startAfter: object; mirror: Mirror },
): Promise<Feed> {
  signal.throwIfAborted();
  const source = server.database === undefined ? server.client : server.client.db(server.database);
  const options = {
    fieldsAsRaw: { key: true },
    batchSize: EVENTS_PER_REPLY,
    ...(server.reportsCreation && { showExpandedEvents: true }),
    ...(earlier && { startAfter: earlier.startAfter }),
  };
  const stream = source.watch<BsonDocument, StreamEvent>(PIPELINE, options);

  function close(): void {
    signal.removeEventListener("abort", close);
    stream.close().catch(() => undefined);
  }
  signal.addEventListener("abort", close);

  try {
    // The first resume token shows that the cursor is open. The read itself waits a while for an event.
    const opened = once(stream, "resumeTokenChanged", { signal });
    const first = stream.tryNext();
    await Promise.race([opened, first]);
    return { stream, first, close, mirror: earlier?.mirror ?? (await new Mirror(server, signal).load()) };
  } catch (error) {
    close();
    if (!hasCode(error, UNAUTHORIZED)) throw error;
    throw new GraftwayError(
      "refused",
      "This MongoDB user may not open a change stream. Grant it changeStream, or set the database option.",
    );
  }
}
