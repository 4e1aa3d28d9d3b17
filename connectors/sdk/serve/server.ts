import { Server, ServerCredentials } from "@grpc/grpc-js";
import { GraftwayError, messageOf } from "../../../model/error.js";
import { escapeControls } from "../../../model/text/controls.js";
import { widenReceiveWindows } from "../../../proto/flow-control.js";
import { ConnectorServiceService } from "../../../proto/gen/graftway/v1/connector_service.js";
import type { ConnectorDefinition, ConnectorLog } from "../define.js";
import { Calls } from "./calls.js";
import { handlersOf } from "./handlers.js";
import type { ConnectorServer, ServeOptions } from "./index.js";
import { LISTEN_VARIABLE } from "./protocol.js";
import { ServedSource } from "./served-source.js";

const PRIVATE_ADDRESS = /^(unix:|(localhost|127(\.\d+){3}|\[::1\]):\d+$)/;

const printerOf = (level: string) => (message: string) =>
  console.error(escapeControls(`${level}: ${message}`));
const STANDARD_ERROR: ConnectorLog = {
  debug: printerOf("debug"),
  info: printerOf("info"),
  warn: printerOf("warn"),
  error: printerOf("error"),
};

export async function startServer(
  definition: ConnectorDefinition,
  settings: ServeOptions,
): Promise<ConnectorServer> {
  const listen = checkAddress(settings);
  const { options, directory = process.cwd(), log = STANDARD_ERROR } = settings;
  const source = new ServedSource(definition, { options, directory, log });

  const server = new Server({
    "grpc.max_receive_message_length": 256 * 2 ** 20,
    "grpc.keepalive_time_ms": 30_000,
    "grpc.keepalive_timeout_ms": 20_000,
    // Without it, grpc-js keeps no list of connections, and forceShutdown leaves them serving.
    "grpc.enable_channelz": 1,
  });
  server.addService(ConnectorServiceService, handlersOf(source, new Calls(settings.token)));

  const port = await new Promise<number>((resolve, reject) => {
    server.bindAsync(listen, credentialsOf(settings), (error, bound) => {
      if (error) reject(new GraftwayError("unavailable", `Cannot listen on ${listen}: ${error.message}`));
      else resolve(bound);
    });
  });
  widenReceiveWindows(server);

  async function close(): Promise<void> {
    server.forceShutdown();
    await source.close();
  }
  if (settings.listen === undefined) endWithGateway(close, log);

  return { address: listen.startsWith("unix:") ? listen : listen.replace(/:\d+$/, `:${port}`), close };
}

function checkAddress({ listen = process.env[LISTEN_VARIABLE], token, tls, insecure }: ServeOptions): string {
  if (!listen) {
    const advice = 'Name it in the "command" of a remote source, or give serveConnector a "listen" address.';
    throw new GraftwayError("invalid", `This plugin has nowhere to listen. ${advice}`);
  }
  if (token?.trim() === "") throw new GraftwayError("invalid", "The plugin's token is empty.");
  if (PRIVATE_ADDRESS.test(listen) || token !== undefined || tls?.ca || insecure) return listen;

  const advice = 'Set "token" or "tls.ca", or say "insecure: true".';
  throw new GraftwayError("refused", `Anyone who reaches ${listen} could use this source. ${advice}`);
}

function credentialsOf({ tls }: ServeOptions): ServerCredentials {
  if (!tls) return ServerCredentials.createInsecure();

  const pair = { cert_chain: Buffer.from(tls.cert), private_key: Buffer.from(tls.key) };
  return ServerCredentials.createSsl(tls.ca ? Buffer.from(tls.ca) : null, [pair], Boolean(tls.ca));
}

/** A gateway holds the standard input of a plugin that it started open for as long as it lives. */
function endWithGateway(close: () => Promise<void>, log: ConnectorLog): void {
  let ending: Promise<void> | undefined;
  const end = (): void => {
    ending ??= close()
      .catch((error: unknown) => log.warn(messageOf(error)))
      .finally(() => process.exit(0));
  };
  process.on("SIGTERM", end);
  process.stdin.on("end", end).resume();
}
