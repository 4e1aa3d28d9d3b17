import { ChannelCredentials, Client, connectivityState } from "@grpc/grpc-js";
import { GraftwayError, messageOf, quote, redact } from "../../model/error.js";
import { RECEIVE_WINDOW } from "../../proto/flow-control.js";
import type { CallScope } from "./call-scope.js";
import type { ConnectOptions, TlsOptions } from "./options.js";

const DEFAULT_PORT = 50051;
const ADDRESS = /^(?<host>\[[0-9a-f:.]+\]|[\w.-]*)(?::(?<port>\d{1,5}))?$/i;
/** Targets that gRPC resolves by their scheme. */
const GRPC_TARGET = /^(unix:\D|dns:\/\/|ipv[46]:)/;
const LOOPBACK = /^(localhost|127\.[\d.]+|\[::1\]):/;

/** `HOST:PORT`, with either part filled in if it is missing. */
export function checkAddress(address: string): string {
  if (GRPC_TARGET.test(address)) return address;

  const { host, port = DEFAULT_PORT } = ADDRESS.exec(address.trim())?.groups ?? {};
  if (host === undefined || Number(port) < 1 || Number(port) > 65535) {
    throw new GraftwayError(
      "invalid",
      `${quote(redact(address))} is not a gateway's address. Write HOST:PORT, such as 127.0.0.1:${DEFAULT_PORT}.`,
    );
  }
  return `${host || "127.0.0.1"}:${port}`;
}

/** Nothing is dialled before the first call. */
export function openChannel(address: string, options: ConnectOptions): Client {
  const tls = options.tls === true ? {} : options.tls || undefined;
  const serverName = tls?.serverName;

  return new Client(address, tls ? secureCredentials(tls) : ChannelCredentials.createInsecure(), {
    "grpc.keepalive_time_ms": 30_000,
    "grpc.keepalive_timeout_ms": 20_000,
    "grpc.initial_reconnect_backoff_ms": 100,
    "grpc.max_reconnect_backoff_ms": 1000,
    "grpc.max_receive_message_length": options.maxReplySize ?? 256 * 2 ** 20,
    "grpc-node.flow_control_window": RECEIVE_WINDOW,
    "grpc.enable_http_proxy": LOOPBACK.test(address) ? 0 : 1,
    "grpc.service_config_disable_resolution": 1,
    "grpc.use_local_subchannel_pool": 1,
    "grpc.enable_channelz": 0,
    ...(serverName && { "grpc.ssl_target_name_override": serverName, "grpc.default_authority": serverName }),
  });
}

/**
 * Waits until connecting has either worked or failed, and says whether it did so before the deadline.
 * Left alone, a call to a silent address would wait for as long as the operating system does.
 */
export async function settles(client: Client, deadline: number, scope: CallScope): Promise<boolean> {
  const channel = client.getChannel();
  while (!scope.isAborted) {
    const state = channel.getConnectivityState(true);
    if (state !== connectivityState.IDLE && state !== connectivityState.CONNECTING) return true;
    if (Date.now() >= deadline) return false;

    await new Promise<void>((resolve) => {
      scope.onAbort(resolve);
      channel.watchConnectivityState(state, deadline, () => resolve());
    });
  }
  return false;
}

function secureCredentials({ ca, cert, key }: TlsOptions): ChannelCredentials {
  if ((cert === undefined) !== (key === undefined)) {
    throw new GraftwayError("invalid", "Mutual TLS needs both a certificate and its key.");
  }

  const [authorities, privateKey, chain] = [pem(ca, "CA"), pem(key, "key"), pem(cert, "certificate")];
  try {
    return ChannelCredentials.createSsl(authorities, privateKey, chain);
  } catch (cause) {
    throw new GraftwayError("invalid", `The TLS certificate and key cannot be used: ${messageOf(cause)}`);
  }
}

function pem(content: string | Uint8Array | undefined, what: string): Buffer | undefined {
  if (content === undefined) return undefined;

  // OpenSSL would skip a certificate whose lines end in CR alone, and say nothing.
  const text = Buffer.from(content).toString().replace(/\r\n?/g, "\n");
  if (text.includes("-----BEGIN ")) return Buffer.from(text);
  throw new GraftwayError("invalid", `The TLS ${what} is not PEM text, which has a "-----BEGIN" line.`);
}
