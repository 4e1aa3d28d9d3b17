import type { IncomingMessage, ServerResponse } from "node:http";
import type { Logger } from "pino";
import { GraftwayError, quote } from "../../../model/error.js";
import type { Access } from "../access/access.js";
import { requestIdOf } from "../access/served-call.js";
import { refuseForeign } from "./foreign.js";
import { sendError } from "./replies.js";
import type { Exchange, HttpRoute } from "./route.js";

/** On every reply, unless its route sets another value. */
const HEADERS = new Map([
  ["cache-control", "no-store"],
  ["content-security-policy", "default-src 'none'; frame-ancestors 'none'"],
  ["cross-origin-resource-policy", "same-origin"],
  ["x-content-type-options", "nosniff"],
]);

const FAULT = new GraftwayError("internal", "The gateway failed. Its log has the cause.");

interface DispatcherParts {
  readonly routes: readonly HttpRoute[];
  /** The host that the port is bound to. */
  readonly host: string;
  readonly access: Access;
  readonly log: Logger;
}

/** From a request to its route, and from a failure to its reply. */
export class Dispatcher {
  constructor(private readonly parts: DispatcherParts) {}

  async answer(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const { host, access, log } = this.parts;
    const requestId = requestIdOf(request.headers["x-request-id"]?.toString());
    response.setHeaders(HEADERS).setHeader("x-request-id", requestId);

    try {
      refuseForeign(request, host, access.config.allowedHosts);
      await this.#route({ request, response, requestId, url: urlOf(request) });
    } catch (error) {
      const isOwn = error instanceof GraftwayError;
      if (isOwn) log.debug({ requestId, reason: error.reason }, "An HTTP request failed.");
      else log.error({ requestId, err: error }, "An HTTP request failed.");
      sendError(response, isOwn ? error : FAULT);
    }
  }

  async #route(exchange: Exchange): Promise<void> {
    const { request, response, url } = exchange;
    const candidates = this.parts.routes.filter(({ path }) =>
      path.endsWith("*") ? url.pathname.startsWith(path.slice(0, -1)) : url.pathname === path,
    );
    if (candidates.length === 0)
      throw new GraftwayError("not-found", `Nothing is served at ${quote(url.pathname)}.`);

    const route = candidates.find(
      ({ method }) => method === (request.method === "HEAD" ? "GET" : request.method),
    );
    if (route) return route.handle(exchange);

    const allowed = [...new Set(candidates.map(({ method }) => method))].join(", ");
    response.setHeader("allow", allowed);
    sendError(response, new GraftwayError("invalid", `${quote(url.pathname)} takes only ${allowed}.`), 405);
  }
}

function urlOf({ url = "" }: IncomingMessage): URL {
  if (!url.startsWith("/"))
    throw new GraftwayError("invalid", 'The target of a request must start with "/".');
  return new URL(`http://gateway${url}`);
}
