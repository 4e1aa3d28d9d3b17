import { ServerCredentials } from "@grpc/grpc-js";
import type { Tls } from "../access/tls.js";

/** Unlike grpc-js's own credentials, these can switch to a new certificate while the port is open. */
class ReloadingCredentials extends ServerCredentials {
  constructor(tls: Tls) {
    const requestCert = tls.clientCertificates !== "ignored";
    super({ requestCert, rejectUnauthorized: tls.clientCertificates === "required" }, tls.context);
    tls.onChange((context) => this.updateSecureContextOptions(context));
  }

  _equals(other: ServerCredentials): boolean {
    return other === this;
  }
}

export function credentialsFor(tls: Tls | undefined): ServerCredentials {
  return tls ? new ReloadingCredentials(tls) : ServerCredentials.createInsecure();
}
