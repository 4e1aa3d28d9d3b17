import type { PeerCertificate } from "node:tls";
import type { ServerUnaryCall } from "@grpc/grpc-js";
import type { IncomingRequest } from "../access/served-call.js";

/** What every kind of grpc-js call has. */
type Transport = Pick<
  ServerUnaryCall<unknown, unknown>,
  "metadata" | "cancelled" | "getPeer" | "getAuthContext"
> & {
  once(event: "cancelled", listener: () => void): unknown;
};

/** A request that came by gRPC. */
export class GrpcRequest implements IncomingRequest {
  #certificate: PeerCertificate | undefined;

  constructor(private readonly transport: Transport) {}

  header(name: string): string | undefined {
    return this.transport.metadata.get(name)[0]?.toString();
  }

  /** Cached, because grpc-js parses the certificate at each call, and an open stream is checked every second. */
  certificate(): PeerCertificate | undefined {
    return (this.#certificate ??= this.transport.getAuthContext().sslPeerCertificate);
  }

  peer(): string {
    return this.transport.getPeer();
  }

  onCancel(listener: () => void): void {
    if (this.transport.cancelled) listener();
    else this.transport.once("cancelled", listener);
  }
}
