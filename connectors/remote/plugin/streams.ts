import * as wire from "../../../proto/gen/graftway/v1/connector_service.js";
import { type ByteRange, GraftwayError, type Path, type Scope, type WatchListener } from "../../sdk/index.js";
import type { Match, SearchRequest, SearchResult } from "../../sdk/search.js";
import { changeFromWire, documentFromWire, pathFromWire, scopeToWire } from "../../sdk/serve/documents.js";
import { searchToWire } from "../../sdk/serve/searches.js";
import type { Plugin } from "./plugin.js";

const service = wire.ConnectorServiceService;

export async function readFrom(
  plugin: Plugin,
  { path, property, offset, length }: ByteRange & { path: Path; property: string },
  signal: AbortSignal,
): Promise<AsyncIterable<Uint8Array> | undefined> {
  const range = { offset: BigInt(offset), length: length === undefined ? undefined : BigInt(length) };
  const request = { path: path.toString(), property, ...range };
  const [exchange, first] = await plugin.exchange(service.read, request, signal);
  if (first?.part?.$case === "absent") {
    exchange.cancel();
    return undefined;
  }

  async function* chunks(): AsyncGenerator<Uint8Array> {
    try {
      let reply = first;
      for (; reply?.part?.$case === "data"; reply = await exchange.receive()) yield reply.part.value;
      if (reply?.part?.$case !== "end") throw plugin.fault(`The bytes of ${path} lack their end marker.`);
    } finally {
      exchange.cancel();
    }
  }
  return chunks();
}

export async function watchOn(
  plugin: Plugin,
  scope: Scope,
  listener: WatchListener,
  signal: AbortSignal,
): Promise<void> {
  const [exchange, first] = await plugin.exchange(service.watch, { scope: scopeToWire(scope) }, signal);

  /** Passes changes on, up to a live marker. */
  async function forward(from: wire.ConnectorServiceWatchResponse | undefined): Promise<void> {
    try {
      for (let next = from; next; next = await exchange.receive()) {
        const event = next;
        if (event.type === wire.SourceEventType.LIVE) return;
        listener.change(plugin.decoded(() => changeFromWire(event)));
      }
      throw new GraftwayError("unavailable", "The plugin ended the watch.");
    } catch (error) {
      exchange.cancel();
      throw error;
    }
  }

  async function follow(): Promise<never> {
    while (true) await forward(await exchange.receive());
  }

  await forward(first);
  follow().catch((error: unknown) => {
    if (!signal.aborted) listener.fail(error);
  });
}

/** The plan is fetched by a call of its own, so that a search which nobody reads does no work. */
export async function searchIn(
  plugin: Plugin,
  request: SearchRequest,
  signal: AbortSignal,
): Promise<SearchResult | undefined> {
  const [planning, first] = await plugin.exchange(service.search, searchToWire(request, true), signal);
  planning.cancel();
  if (!first) return undefined;
  if (!first.plan) throw plugin.fault("The first message of a search lacks its plan.");

  const { exact, ordered, description } = first.plan;
  const matches = matchesOf(plugin, request, first.plan, signal);
  return { exact, ordered, description: description || undefined, matches };
}

async function* matchesOf(
  plugin: Plugin,
  request: SearchRequest,
  promised: wire.SearchPlan,
  signal: AbortSignal,
): AsyncGenerator<Match> {
  const [exchange, first] = await plugin.exchange(service.search, searchToWire(request, false), signal);
  try {
    if (first?.plan?.exact !== promised.exact || first.plan.ordered !== promised.ordered) {
      throw new GraftwayError(
        "unavailable",
        "The plugin changed its plan for a search. Run the query again.",
      );
    }

    for (let reply: wire.SearchResponse | undefined = first; reply; reply = await exchange.receive()) {
      const { matches } = reply;
      yield* plugin.decoded(() => matches.map(matchFromWire));
    }
  } finally {
    exchange.cancel();
  }
}

function matchFromWire({ path, document, score }: wire.Match): Match {
  if (!document) throw new GraftwayError("invalid", `The match ${path} lacks its document.`);
  return { path: pathFromWire(path), document: documentFromWire(document), score };
}
