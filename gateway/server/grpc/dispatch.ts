import { Server, ServerInterceptingCall, type ServerInterceptor, type ServerOptions } from "@grpc/grpc-js";
import type { Admission } from "../access/admission.js";
import type { GrpcRoute } from "./route.js";
import { Transport } from "./transport.js";

// grpc-js passes bytes through. They are decoded after admission, so that a malformed message gets a proper status.
const passThrough = (bytes: Buffer): Buffer => bytes;

/** A server whose interceptor hands each call to its route. Other services may be added to it in the usual way. */
export function serverFor(
  routes: readonly GrpcRoute[],
  admission: Admission,
  options: ServerOptions,
): Server {
  const servers = new Map(
    routes.map((route) => [route.path, (transport: Transport) => route.serve(transport, admission)]),
  );
  const dispatch: ServerInterceptor = ({ path }, call) => {
    const serve = servers.get(path);
    return new ServerInterceptingCall(call, serve && { start: () => new Transport(call).start(serve) });
  };

  const server = new Server({ ...options, interceptors: [dispatch] });
  // grpc-js intercepts only the methods that it knows. It never reaches the handlers that are registered here.
  for (const { path, kind } of routes) server.register(path, () => undefined, passThrough, passThrough, kind);
  return server;
}
