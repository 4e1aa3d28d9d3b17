import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { Server, ServerCredentials } from "@grpc/grpc-js";
import { load } from "@grpc/proto-loader";
import { ReflectionService } from "@grpc/reflection";
import { HealthImplementation, protoPath as healthProto } from "grpc-health-check";
import { GraftwayError } from "../../model/error.js";
import { mendDescriptors } from "../../proto/convert/descriptors.js";
import type { Address } from "../config/fields.js";
import type { Parts } from "../gateway.js";
import { Gate } from "./gate.js";
import { SERVICES } from "./services.js";

/** How long calls under way may take to finish at shutdown. */
const GRACE_PERIOD = 5000;

const OPTIONS = {
  "grpc.max_receive_message_length": 32 * 2 ** 20,
  "grpc.keepalive_time_ms": 30_000,
  "grpc.keepalive_timeout_ms": 20_000,
  "grpc.enable_channelz": 0,
};

export interface RpcServer {
  /** HOST:PORT, with the port that was really bound. */
  readonly address: string;
  close(): Promise<void>;
}

export async function startRpcServer(parts: Parts, { host, port }: Address): Promise<RpcServer> {
  const server = new Server(OPTIONS);
  const gate = new Gate(parts.log);
  for (const route of Object.values(SERVICES).flatMap((service) => service(parts))) route(server, gate);

  const definitions = await loadDefinitions();
  new ReflectionService(mendDescriptors(definitions)).addToServer(server);

  const names = ["", ...Object.keys(definitions).filter((name) => name.endsWith("Service"))];
  const health = new HealthImplementation(Object.fromEntries(names.map((name) => [name, "SERVING"])));
  health.addToServer(server);

  const bound = await new Promise<number>((resolve, reject) => {
    server.bindAsync(`${host}:${port}`, ServerCredentials.createInsecure(), (error, actual) => {
      if (error) reject(cannotListen(`${host}:${port}`, error));
      else resolve(actual);
    });
  });

  async function close(): Promise<void> {
    for (const name of names) health.setStatus(name, "NOT_SERVING");
    await new Promise<void>((resolve) => {
      const timer = setTimeout(resolve, GRACE_PERIOD);
      server.tryShutdown(() => {
        clearTimeout(timer);
        resolve();
      });
      gate.endStreams();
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

function cannotListen(address: string, error: Error): GraftwayError {
  const cause = error.message.includes("EADDRINUSE")
    ? "it is in use. Stop what uses it, or listen on another port"
    : error.message;
  return new GraftwayError("unavailable", `Cannot listen on ${address}: ${cause}.`, {
    reason: "CANNOT_LISTEN",
  });
}
