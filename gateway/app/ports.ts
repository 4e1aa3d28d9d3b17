import { messageOf } from "../../model/error.js";
import type { Config } from "./config/schema.js";
import type { Parts } from "./gateway.js";
import { startHttpServer } from "../server/http/server.js";
import type { Listener } from "../server/listener.js";
import { startRpcServer } from "../server/grpc/server.js";

interface Ports extends Listener {
  readonly httpAddress: string | undefined;
}

/** Opens the gRPC and HTTP ports. They close together, so that their grace periods do not add up. */
export async function openPorts(parts: Parts, config: Config): Promise<Ports> {
  const rpc = await startRpcServer(parts, config.listen);
  const http = await openHttp(parts, config).catch(async (error: unknown) => {
    await rpc.close();
    throw error;
  });

  async function close(): Promise<void> {
    const closing = Promise.all([rpc.close(), http?.close()]);
    parts.admission.close();
    await closing;
  }
  return { address: rpc.address, httpAddress: http?.address, close };
}

/** Only an address that the operator asked for is worth failing over. */
async function openHttp(parts: Parts, { listen, http }: Config): Promise<Listener | undefined> {
  if (http === false) return undefined;
  if (http) return startHttpServer(parts, http);

  try {
    return await startHttpServer(parts, { host: "127.0.0.1", port: listen.port === 0 ? 0 : listen.port + 1 });
  } catch (error) {
    parts.log.warn(`The console and metrics are off until "http" names a free address. ${messageOf(error)}`);
    return undefined;
  }
}
