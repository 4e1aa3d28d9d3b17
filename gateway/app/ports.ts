import { messageOf } from "../../model/error.js";
import { startGrpcServer } from "../server/grpc/server.js";
import type { HttpRoute } from "../server/http/route.js";
import { startHttpServer } from "../server/http/server.js";
import type { Listener, ServerParts } from "../server/listener.js";
import type { Config } from "./config/schema.js";
import type { Features } from "./features.js";
import { grpcServices } from "./grpc-services.js";
import { httpRoutes } from "./http-routes.js";

interface Ports extends Listener {
  readonly httpAddress: string | undefined;
}

/** Opens the gRPC and HTTP ports. They close together, so that their grace periods do not add up. */
export async function openPorts(features: Features, config: Config, parts: ServerParts): Promise<Ports> {
  const { isReady, clock } = features;
  const { access, admission, log } = parts;
  const grpc = await startGrpcServer(grpcServices(features), config.listen, {
    access,
    admission,
    log,
    isReady,
    clock,
  });
  const http = await openHttp(httpRoutes(features), config, parts).catch(async (error: unknown) => {
    await grpc.close();
    throw error;
  });

  async function close(): Promise<void> {
    const closing = Promise.all([grpc.close(), http?.close()]);
    admission.close();
    await closing;
  }
  return { address: grpc.address, httpAddress: http?.address, close };
}

/** The start fails if a configured address is taken. If the default address is, the gateway runs without HTTP. */
async function openHttp(
  routes: readonly HttpRoute[],
  { listen, http }: Config,
  parts: ServerParts,
): Promise<Listener | undefined> {
  if (http === false) return undefined;
  if (http) return startHttpServer(routes, http, parts);

  try {
    const port = listen.port === 0 ? 0 : listen.port + 1;
    return await startHttpServer(routes, { host: "127.0.0.1", port }, parts);
  } catch (error) {
    parts.log.warn(`The console and metrics are off until "http" names a free address. ${messageOf(error)}`);
    return undefined;
  }
}
