import type { IncomingMessage, ServerResponse } from "node:http";
import { TLSSocket } from "node:tls";
import type { Access } from "../access/access.js";
import type { Admission } from "../access/admission.js";
import { unauthenticated } from "../access/identity.js";
import type { Arrival, Operation, ServedCall } from "../access/served-call.js";

export interface Exchange {
  readonly request: IncomingMessage;
  readonly response: ServerResponse;
  readonly url: URL;
  readonly requestId: string;
}

/** What a handler throws becomes a JSON error, or cuts the reply off if that has begun. */
export interface HttpRoute {
  /** GET answers HEAD too. */
  readonly method: "GET" | "POST" | "PUT" | "DELETE";
  /** Exact, or a prefix that ends in `*`. The first route that matches is taken. */
  readonly path: string;
  handle(exchange: Exchange): Promise<void> | void;
}

/** A handler whose calls are authenticated, limited, logged and counted just as those by gRPC. */
export function admitted(
  { access, admission }: { readonly access: Access; readonly admission: Admission },
  operation: Operation,
  handle: (exchange: Exchange, call: ServedCall) => Promise<void>,
): (exchange: Exchange) => Promise<void> {
  return (exchange) =>
    admission.serve(operation, arrivalOf(exchange), (call) => {
      demandCertificate(access, exchange);
      return handle(exchange, call);
    });
}

/** This port's handshake lets everyone in, because probes have no certificate. */
function demandCertificate({ tls }: Access, { request: { socket } }: Exchange): void {
  if (tls?.clientCertificates !== "required" || (socket instanceof TLSSocket && socket.authorized)) return;
  throw unauthenticated("NO_CREDENTIALS", "This gateway needs a client certificate that it trusts.");
}

function arrivalOf({ request, response, requestId }: Exchange): Arrival {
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
