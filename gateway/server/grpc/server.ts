import { createRequire } from "node:module";
import { createServer } from "node:net";
import { dirname, join } from "node:path";
import { load } from "@grpc/proto-loader";
import { ReflectionService } from "@grpc/reflection";
import { protoPath as healthProto } from "grpc-health-check";
import { mendDescriptors } from "../../../proto/convert/descriptors.js";
import { widenReceiveWindows } from "../../../proto/flow-control.js";
import type { Clock } from "../../base/clock.js";
import type { Address } from "../../base/config-fields.js";
import { GRACE_PERIOD, type Listener, listenOn, type ServerParts } from "../listener.js";
import { credentialsFor } from "./credentials.js";
import { serverFor } from "./dispatch.js";
import { serveHealth } from "./health.js";
import type { GrpcRoute } from "./route.js";

const OPTIONS = {
  "grpc.keepalive_time_ms": 30_000,
  "grpc.keepalive_timeout_ms": 20_000,
  "grpc.enable_channelz": 0,
};

/** The routes of each service, by the name of its file in proto/graftway/v1. */
export type GrpcServices = Readonly<Record<string, readonly GrpcRoute[]>>;

interface GrpcServerParts extends ServerParts {
  readonly isReady: () => boolean;
  readonly clock: Clock;
}

export async function startGrpcServer(
  services: GrpcServices,
  at: Address,
  parts: GrpcServerParts,
): Promise<Listener> {
  const { access, admission, isReady, clock, log } = parts;
  const options = { ...OPTIONS, "grpc.max_receive_message_length": access.limits.messageSize };
  const server = serverFor(Object.values(services).flat(), admission, options);

  const definitions = await loadDefinitions(Object.keys(services));
  new ReflectionService(mendDescriptors(definitions)).addToServer(server);

  const names = Object.keys(definitions).filter((name) => name.endsWith("Service"));
  const stopHealth = serveHealth(server, names, isReady, clock);

  // grpc-js can close its connections only with channelz, which slows every call. So the gateway accepts the
  // connections itself, hands them to grpc-js, and closes them at shutdown.
  const injector = server.createConnectionInjector(credentialsFor(access.tls));
  widenReceiveWindows(server);
  const listener = createServer({ noDelay: true }, (socket) => injector.injectConnection(socket));
  const { address, sockets } = await listenOn(listener, at, log).catch((error: unknown) => {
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

function loadDefinitions(fileNames: readonly string[]): ReturnType<typeof load> {
  const root = dirname(createRequire(import.meta.url).resolve("graftway/package.json"));
  const files = fileNames.map((name) => `graftway/v1/${name}.proto`);
  return load([...files, healthProto], { includeDirs: [join(root, "proto")], keepCase: true });
}
