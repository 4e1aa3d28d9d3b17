import { once } from "node:events";
import { createServer, type RequestListener, type Server } from "node:http";
import { createServer as createSecureServer } from "node:https";
import type { Socket } from "node:net";
import type { Address } from "../../base/config-fields.js";
import type { Tls } from "../access/tls.js";
import { GRACE_PERIOD, type Listener, listenOn, type ServerParts } from "../listener.js";
import { Dispatcher } from "./dispatcher.js";
import type { HttpRoute } from "./route.js";

const IDLE_CHECK_PAUSE = 20;

export async function startHttpServer(
  routes: readonly HttpRoute[],
  at: Address,
  parts: ServerParts,
): Promise<Listener> {
  const { access, log } = parts;
  const dispatcher = new Dispatcher(routes, at.host, parts);
  const server = serverFor(access.tls, (request, response) => void dispatcher.answer(request, response));

  const { address, sockets } = await listenOn(server, at, log);
  return { address, close: () => stop(server, sockets) };
}

function serverFor(tls: Tls | undefined, answer: RequestListener): Server {
  if (!tls) return createServer(answer);

  const requestCert = tls.clientCertificates !== "ignored";
  const server = createSecureServer({ ...tls.context, requestCert, rejectUnauthorized: false }, answer);
  tls.onChange((context) => server.setSecureContext(context));
  return server;
}

async function stop(server: Server, sockets: ReadonlySet<Socket>): Promise<void> {
  const closed = once(server.close(), "close");
  // Two kinds of connection would delay the close: a browser's spare ones, which have sent nothing, and those
  // that are kept alive after their last reply.
  for (const socket of sockets) if (socket.bytesRead === 0) socket.destroy();
  const idleCheck = setInterval(() => server.closeIdleConnections(), IDLE_CHECK_PAUSE);
  const deadline = setTimeout(() => sockets.forEach((socket) => socket.destroy()), GRACE_PERIOD);

  await closed;
  clearInterval(idleCheck);
  clearTimeout(deadline);
}
