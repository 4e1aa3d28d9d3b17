import { once } from "node:events";
import { type AddressInfo, connect, createServer, type Server, type Socket } from "node:net";
import { createServer as createTlsServer, type TlsOptions } from "node:tls";
import { onTestFinished } from "vitest";

async function listen(server: Server) {
  await once(server.listen(0, "127.0.0.1"), "listening");
  return `127.0.0.1:${(server.address() as AddressInfo).port}`;
}

/** An address that was ours a moment ago, and where nothing listens now. */
export async function vacantAddress() {
  const server = createServer();
  const address = await listen(server);
  await once(server.close(), "close");
  return address;
}

/** A piece of network in front of a gateway, which a test can break. With `tls` it ends TLS too. */
export async function startRelay(target: string, tls?: TlsOptions) {
  const sockets = new Set<Socket>();
  const relay = {
    address: "",
    /** `silent` accepts connections and says nothing; `down` drops them. */
    mode: "open" as "open" | "silent" | "down",
    /** If it returns true for bytes from the gateway, the connection is cut instead of passing them on. */
    cutsAt: (() => false) as (bytes: Buffer) => boolean,
    cuts: 0,
    cut() {
      relay.cuts++;
      for (const socket of sockets) socket.destroy();
    },
  };

  const track = (socket: Socket) => {
    sockets.add(socket);
    return socket.on("error", () => undefined).on("close", () => sockets.delete(socket));
  };
  const serve = (client: Socket) => {
    track(client);
    if (relay.mode === "down") client.destroy();
    if (relay.mode !== "open") return;

    const [host, port] = target.split(":");
    const gateway = track(connect(Number(port), host));
    client.pipe(gateway);
    gateway.on("data", (bytes) => (relay.cutsAt(bytes) ? relay.cut() : client.write(bytes)));
    gateway.on("close", () => client.destroy());
    client.on("close", () => gateway.destroy());
  };

  const server = tls ? createTlsServer({ ...tls, ALPNProtocols: ["h2"] }, serve) : createServer(serve);
  relay.address = await listen(server);
  onTestFinished(() => {
    relay.cut();
    server.close();
  });
  return relay;
}
