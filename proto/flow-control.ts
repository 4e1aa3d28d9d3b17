import type { Http2Server } from "node:http2";
import { Server as NetServer } from "node:net";
import type { Server } from "@grpc/grpc-js";

/**
 * The bytes that a peer may send before it must wait for the receiver, on one stream and on one connection. HTTP/2's
 * own 64 KiB allows only 1.6 MB/s over a round trip of 40 ms. It is also the most that a stream buffers unread.
 */
export const RECEIVE_WINDOW = 4 * 2 ** 20;

/**
 * Gives a server's connections that window. Call it once the server has its listeners. grpc-js has an option for this
 * only on clients, so it takes the HTTP/2 servers from a private field, and a test fails if a new version moves them.
 */
export function widenReceiveWindows(server: Server): void {
  const listeners: unknown = Reflect.get(server, "http2Servers");
  if (!(listeners instanceof Map)) return;

  for (const listener of [...listeners.keys()].filter(isHttp2Server)) {
    listener.updateSettings({ initialWindowSize: RECEIVE_WINDOW });
    listener.on("session", (session) => session.setLocalWindowSize(RECEIVE_WINDOW));
  }
}

function isHttp2Server(listener: unknown): listener is Http2Server {
  return listener instanceof NetServer && "updateSettings" in listener;
}
