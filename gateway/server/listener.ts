import { once } from "node:events";
import type { Server, Socket } from "node:net";
import type { Logger } from "pino";
import { GraftwayError, messageOf } from "../../model/error.js";
import type { Address } from "../base/config-fields.js";
import type { AccessControl } from "./access/access-control.js";
import type { Admission } from "./access/admission.js";
import { withoutBrackets } from "./access/loopback.js";

/** How long calls under way may take to finish at shutdown. */
export const GRACE_PERIOD = 5000;

/** What the gRPC server and the HTTP server both need. */
export interface ServerParts {
  readonly access: AccessControl;
  readonly admission: Admission;
  readonly log: Logger;
}

/** An open port. */
export interface Listener {
  /** HOST:PORT, with the port that was really bound. */
  readonly address: string;
  close(): Promise<void>;
}

interface BoundPort {
  readonly address: string;
  /** The open connections, to be cut off when the grace period is over. */
  readonly sockets: ReadonlySet<Socket>;
}

export async function listenOn(server: Server, { host, port }: Address, log: Logger): Promise<BoundPort> {
  const sockets = new Set<Socket>();
  server.on("connection", (socket) => {
    sockets.add(socket.once("close", () => sockets.delete(socket)));
  });

  try {
    await once(server.listen(port, withoutBrackets(host)), "listening");
  } catch (error) {
    throw cannotListen(`${host}:${port}`, error);
  }

  const bound = server.address();
  const address = `${host}:${typeof bound === "object" && bound ? bound.port : port}`;
  server.on("error", (error) => log.error({ err: error, address }, "A connection could not be taken."));
  return { address, sockets };
}

function cannotListen(address: string, error: unknown): GraftwayError {
  const cause = messageOf(error).includes("EADDRINUSE")
    ? "it is in use. Stop what uses it, or listen on another port"
    : messageOf(error);
  return new GraftwayError("unavailable", `Cannot listen on ${address}: ${cause}.`, {
    reason: "CANNOT_LISTEN",
  });
}
