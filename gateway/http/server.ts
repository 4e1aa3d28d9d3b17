import { once } from "node:events";
import { createServer, type RequestListener, type Server } from "node:http";
import { createServer as createSecureServer } from "node:https";
import type { Socket } from "node:net";
import { withoutBrackets } from "../access/loopback.js";
import type { Tls } from "../access/tls.js";
import type { Address } from "../config/fields.js";
import type { Parts } from "../gateway.js";
import { cannotListen, GRACE_PERIOD, type Listener } from "../listener.js";
import { Dispatcher } from "./dispatcher.js";
import { ROUTES } from "./routes.js";

const IDLE_CHECK_PAUSE = 20;

export async function startHttpServer(parts: Parts, { host, port }: Address): Promise<Listener> {
  const { access, log } = parts;
  const dispatcher = new Dispatcher({ routes: ROUTES.flatMap((routes) => routes(parts)), host, access, log });
  const server = serverFor(access.tls, (request, response) => void dispatcher.answer(request, response));

  const sockets = new Set<Socket>();
  server.on("connection", (socket) => {
    sockets.add(socket.once("close", () => sockets.delete(socket)));
  });

  try {
    await once(server.listen(port, withoutBrackets(host)), "listening");
  } catch (error) {
    throw cannotListen(`${host}:${port}`, error);
  }
  server.on("error", (error) => log.error({ err: error }, "The HTTP port failed to take a connection."));

  const bound = server.address();
  const address = `${host}:${typeof bound === "object" && bound ? bound.port : port}`;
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
  // A connection is kept alive after its last reply, and a browser opens spare ones that never ask for anything.
  for (const socket of sockets) if (socket.bytesRead === 0) socket.destroy();
  const idleCheck = setInterval(() => server.closeIdleConnections(), IDLE_CHECK_PAUSE);
  const deadline = setTimeout(() => sockets.forEach((socket) => socket.destroy()), GRACE_PERIOD);

  await closed;
  clearInterval(idleCheck);
  clearTimeout(deadline);
}
