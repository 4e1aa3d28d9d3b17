import { EventEmitter, once } from "node:events";
import { type GraftwayError, toError } from "../../../model/error.js";
import { sizeOfValue } from "../../../model/value-size.js";
import * as wire from "../../../proto/gen/graftway/v1/connector_service.js";
import type { WatchListener } from "../connector.js";
import { changeToWire, documentToWire, pathFromWire, scopeFromWire } from "./documents.js";
import { chunksOf } from "./protocol.js";
import { searchFromWire } from "./searches.js";
import type { ServedSource } from "./served-source.js";

export type Reply<Message> = (message: Message) => Promise<void>;

/** Changes that may wait for a slow gateway. Past it, one reset takes their place. */
const MAX_WAITING_CHANGES = 10_000;
const MATCH_BYTES_PER_MESSAGE = 256 * 1024;
/** Matches that come slowly are sent as they come, or the gateway would take the search for hung. */
const MATCH_DELAY = 50;

export async function serveRead(
  source: ServedSource,
  { path, property, offset, length }: wire.ReadRequest,
  reply: Reply<wire.ReadResponse>,
  signal: AbortSignal,
): Promise<void> {
  const range = { offset: Number(offset), length: length === undefined ? undefined : Number(length) };
  const bytes = await source.method("read")(pathFromWire(path), property, range, signal);
  if (!bytes) return reply({ part: { $case: "absent", value: {} } });

  for await (const chunk of chunksOf(bytes)) await reply({ part: { $case: "data", value: chunk } });
  await reply({ part: { $case: "end", value: {} } });
}

export async function serveWatch(
  source: ServedSource,
  request: wire.ConnectorServiceWatchRequest,
  reply: Reply<wire.ConnectorServiceWatchResponse>,
  signal: AbortSignal,
): Promise<void> {
  const scope = scopeFromWire(request.scope);
  const news = new EventEmitter();
  const waiting: wire.ConnectorServiceWatchResponse[] = [];
  let failure: GraftwayError | undefined;

  const listener: WatchListener = {
    change(change) {
      if (waiting.length < MAX_WAITING_CHANGES) waiting.push(changeToWire(change));
      else waiting.splice(0, Infinity, changeToWire({ type: "reset", path: scope.path }));
      news.emit("news");
    },
    fail(error) {
      failure = toError(error, "unavailable");
      news.emit("news");
    },
  };
  await source.method("watch")(scope, listener, signal);
  await reply({ type: wire.SourceEventType.LIVE, path: "", fromPath: "" });

  while (true) {
    const event = waiting.shift();
    if (event) await reply(event);
    else if (failure) throw failure;
    else await once(news, "news", { signal });
  }
}

export async function serveSearch(
  source: ServedSource,
  request: wire.SearchRequest,
  reply: Reply<wire.SearchResponse>,
  signal: AbortSignal,
): Promise<void> {
  const result = await source.method("search")(searchFromWire(request), signal);
  if (!result) return;

  const { exact, ordered, description = "" } = result;
  await reply({ plan: { exact, ordered, description }, matches: [] });
  if (request.planOnly) return;

  const matches: wire.Match[] = [];
  let bytes = 0;
  let sentAt = Date.now();
  for await (const { path, document, score } of result.matches) {
    matches.push({ path: path.toString(), document: documentToWire(document), score });
    bytes += sizeOfValue([path.toString(), document.properties]);
    if (bytes < MATCH_BYTES_PER_MESSAGE && Date.now() - sentAt < MATCH_DELAY) continue;

    await reply({ matches: matches.splice(0) });
    bytes = 0;
    sentAt = Date.now();
  }
  await reply({ matches });
}
