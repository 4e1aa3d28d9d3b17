import type { IncomingMessage, ServerResponse } from "node:http";
import { TLSSocket } from "node:tls";
import { GraftwayError, quote } from "../../../model/error.js";
import { unauthenticated } from "../access/identity.js";
import { type IncomingRequest, requestIdOf } from "../access/served-call.js";
import type { Tls } from "../access/tls.js";
import type { ServerParts } from "../listener.js";
import { checkHostAndOrigin } from "./host-check.js";
import { sendError } from "./replies.js";
import type { HttpExchange, HttpRoute } from "./route.js";

/** On every reply, unless its route sets another value. */
const HEADERS = new Map([
  ["cache-control", "no-store"],
  ["content-security-policy", "default-src 'none'; frame-ancestors 'none'"],
  ["cross-origin-resource-policy", "same-origin"],
  ["x-content-type-options", "nosniff"],
]);

const INTERNAL_ERROR = new GraftwayError("internal", "The gateway failed. Its log has the cause.");

/** Finds the route for each request, and turns whatever fails into an error reply. */
export class Dispatcher {
  constructor(
    private readonly routes: readonly HttpRoute[],
    /** The host that the port is bound to. */
    private readonly host: string,
    private readonly parts: ServerParts,
  ) {}

  async answer(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const { access, admission, log } = this.parts;
    const requestId = requestIdOf(request.headers["x-request-id"]?.toString());
    response.setHeaders(HEADERS).setHeader("x-request-id", requestId);

    const serve: HttpExchange["serve"] = (method, work) =>
      admission.serve(method, incomingRequestOf(request, response, requestId), (call) => {
        requireCertificate(access.tls, request);
        return work(call);
      });

    try {
      checkHostAndOrigin(request, this.host, access.config.allowedHosts);
      await this.#route({ request, response, url: urlOf(request), limits: access.limits, serve });
    } catch (error) {
      const isOwn = error instanceof GraftwayError;
      if (isOwn) log.debug({ requestId, reason: error.reason }, "An HTTP request failed.");
      else log.error({ requestId, err: error }, "An HTTP request failed.");
      sendError(response, isOwn ? error : INTERNAL_ERROR);
    }
  }

  async #route(exchange: HttpExchange): Promise<void> {
    const { request, response, url } = exchange;
    const candidates = this.routes.filter(({ path }) =>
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

/** The handshake of this port accepts clients without a certificate, because probes have none. */
function requireCertificate(tls: Tls | undefined, { socket }: IncomingMessage): void {
  if (tls?.clientCertificates !== "required" || (socket instanceof TLSSocket && socket.authorized)) return;
  throw unauthenticated("NO_CREDENTIALS", "This gateway needs a client certificate that it trusts.");
}

function incomingRequestOf(
  request: IncomingMessage,
  response: ServerResponse,
  requestId: string,
): IncomingRequest {
  const { socket } = request;
  const peer = `${socket.remoteAddress ?? "unknown"}:${socket.remotePort ?? 0}`;
  return {
    header: (name) => (name === "x-request-id" ? requestId : request.headers[name]?.toString()),
    certificate() {
      if (!(socket instanceof TLSSocket) || !socket.authorized || socket.destroyed) return undefined;
      return socket.getPeerCertificate();
    },
    peer: () => peer,
    onCancel(listener) {
      if (response.closed) listener();
      else response.once("close", listener);
    },
  };
}
