import { createRequire } from "node:module";
import { createServer } from "node:net";
import { dirname, join } from "node:path";
import { Server } from "@grpc/grpc-js";
import { load } from "@grpc/proto-loader";
import { ReflectionService } from "@grpc/reflection";
import { protoPath as healthProto } from "grpc-health-check";
import { mendDescriptors } from "../../../proto/convert/descriptors.js";
import type { Address } from "../../base/config-fields.js";
import type { Parts } from "../../app/gateway.js";
import { GRACE_PERIOD, type Listener, listenOn } from "../listener.js";
import { credentialsFor } from "./credentials.js";
import { serveHealth } from "./health.js";
import { SERVICES } from "./services.js";

const OPTIONS = {
  "grpc.keepalive_time_ms": 30_000,
  "grpc.keepalive_timeout_ms": 20_000,
  "grpc.enable_channelz": 0,
};

export async function startRpcServer(parts: Parts, at: Address): Promise<Listener> {
  const server = new Server({
    ...OPTIONS,
    "grpc.max_receive_message_length": parts.access.limits.messageSize,
  });
  for (const route of Object.values(SERVICES).flatMap((service) => service(parts)))
    route(server, parts.admission);

  const definitions = await loadDefinitions();
  new ReflectionService(mendDescriptors(definitions)).addToServer(server);

  const services = Object.keys(definitions).filter((name) => name.endsWith("Service"));
  const stopHealth = serveHealth(server, services, parts);

  // Without channelz, which costs on every call, grpc-js cannot cut its connections off. So it is not given the port.
  const injector = server.createConnectionInjector(credentialsFor(parts.access.tls));
  const listener = createServer({ noDelay: true }, (socket) => injector.injectConnection(socket));
  const { address, sockets } = await listenOn(listener, at, parts.log).catch((error: unknown) => {
    stopHealth();
    server.forceShutdown();
    throw error;
  });

  async function close(): Promise<void> {
    stopHealth();
    listener.close();
    await new Promise<void>((resolve) => {
      const timer = setTimeout(resolve, GRACE_PERIOD);
      server.tryShutdown(() => {
        clearTimeout(timer);
        resolve();
      });
    });
    server.forceShutdown();
    for (const socket of sockets) socket.destroy();
  }
  return { address, close };
}

function loadDefinitions(): ReturnType<typeof load> {
  const root = dirname(createRequire(import.meta.url).resolve("graftway/package.json"));
  const files = Object.keys(SERVICES).map((name) => `graftway/v1/${name}.proto`);
  return load([...files, healthProto], { includeDirs: [join(root, "proto")], keepCase: true });
}
