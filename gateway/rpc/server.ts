import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { promisify } from "node:util";
import { Server } from "@grpc/grpc-js";
import { load } from "@grpc/proto-loader";
import { ReflectionService } from "@grpc/reflection";
import { protoPath as healthProto } from "grpc-health-check";
import { mendDescriptors } from "../../proto/convert/descriptors.js";
import type { Address } from "../config/fields.js";
import type { Parts } from "../gateway.js";
import { cannotListen, GRACE_PERIOD, type Listener } from "../listener.js";
import { credentialsFor } from "./credentials.js";
import { serveHealth } from "./health.js";
import { SERVICES } from "./services.js";

const OPTIONS = {
  "grpc.keepalive_time_ms": 30_000,
  "grpc.keepalive_timeout_ms": 20_000,
  "grpc.enable_channelz": 0,
};

export async function startRpcServer(parts: Parts, { host, port }: Address): Promise<Listener> {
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

  const bind = promisify(server.bindAsync.bind(server));
  const bound = await bind(`${host}:${port}`, credentialsFor(parts.access.tls)).catch((error: unknown) => {
    stopHealth();
    throw cannotListen(`${host}:${port}`, error);
  });

  async function close(): Promise<void> {
    stopHealth();
    await new Promise<void>((resolve) => {
      const timer = setTimeout(resolve, GRACE_PERIOD);
      server.tryShutdown(() => {
        clearTimeout(timer);
        resolve();
      });
    });
    server.forceShutdown();
  }
  return { address: `${host}:${bound}`, close };
}

function loadDefinitions(): ReturnType<typeof load> {
  const root = dirname(createRequire(import.meta.url).resolve("graftway/package.json"));
  const files = Object.keys(SERVICES).map((name) => `graftway/v1/${name}.proto`);
  return load([...files, healthProto], { includeDirs: [join(root, "proto")], keepCase: true });
}
