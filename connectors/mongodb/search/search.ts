import { paced } from "../../../model/async/steps.js";
import type { Path } from "../../../model/path.js";
import type { Match, SearchRequest, SearchResult } from "../../sdk/search.js";
import { SteppedReader } from "../bson/stepped-reader.js";
import { explain, explainStream } from "../errors.js";
import { nameOfDocument } from "../names.js";
import { placeOf } from "../place.js";
import { list } from "../reads.js";
import type { Namespace, Server } from "../server.js";
import { describePlan, type Plan, planSearch } from "./plan.js";

/** Documents in one reply. The server also stops at 16 MB. */
const BATCH_SIZE = 2000;

export async function search(
  server: Server,
  request: SearchRequest,
  signal: AbortSignal,
): Promise<SearchResult | undefined> {
  const { path, depth } = request.scope;
  const place = placeOf(server, path);
  if (!place || place.level === "item" || depth === 0) return undefined;

  if (place.level !== "folder") {
    const reachesDocuments = depth >= (place.level === "server" ? 3 : 2);
    if (!reachesDocuments) return undefined;

    const matches = explainStream(searchBelow(server, path, request, signal), "search", path, signal);
    return { description: "a find in each collection, and a listing of each bucket", matches };
  }

  const plan = await planSearch(server, place, request, signal);
  if (!plan) return undefined;

  const matches = run(server, place, path, plan, request.limit, signal);
  return { exact: plan.exact, ordered: plan.ordered, description: describePlan(place, plan), matches };
}

/** Folders and files are few and cheap, so all of them are offered. */
async function* searchBelow(
  server: Server,
  parent: Path,
  request: SearchRequest,
  signal: AbortSignal,
): AsyncIterable<Match> {
  const place = placeOf(server, parent);
  const folder = place?.level === "folder" ? place : undefined;
  const plan =
    folder &&
    (await planSearch(server, folder, { filter: request.filter, columns: request.columns }, signal));
  if (plan) {
    yield* run(server, folder, parent, plan, request.limit, signal);
    return;
  }

  let token: string | undefined;
  do {
    const page = await list(server, parent, { limit: BATCH_SIZE, token }, signal);
    for (const child of page?.children ?? []) {
      if (typeof child === "string") continue;

      const path = parent.child(child.name);
      yield { path, document: child };
      if (!folder) yield* searchBelow(server, path, request, signal);
    }
    token = page?.next;
  } while (token !== undefined);
}

/** `wanted` is how many rows the caller needs in the end, which keeps the batches small. */
async function* run(
  server: Server,
  folder: Namespace,
  parent: Path,
  plan: Plan,
  wanted: number | undefined,
  signal: AbortSignal,
): AsyncIterable<Match> {
  const reader = new SteppedReader();
  let left = plan.limit ?? Infinity;

  for (const { filter, sort } of plan.scans) {
    if (filter === false || left === 0) continue;

    const cursor = server.collection(folder).find<Buffer>(filter === true ? {} : filter, {
      raw: true,
      projection: plan.projection,
      sort,
      limit: left === Infinity ? undefined : left,
      batchSize: Math.min(Math.max(wanted ?? BATCH_SIZE, 100), BATCH_SIZE),
      ...(sort && { allowDiskUse: true }),
      signal,
    });

    try {
      // Awaiting the driver once for each batch, not for each document, is much of the speed.
      while (await cursor.hasNext()) {
        for (const bytes of cursor.readBufferedDocuments()) {
          left--;
          const reading = paced(reader.read(bytes), { signal });
          const { properties } = reading instanceof Promise ? await reading : reading;
          yield { path: parent.child(nameOfDocument(bytes)), document: { properties } };
        }
      }
    } catch (error) {
      throw explain(error, "search", parent, signal);
    } finally {
      await cursor.close();
    }
  }
}
