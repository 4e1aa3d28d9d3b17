import type { Logger } from "pino";
import { GraftwayError } from "../../../model/error.js";
import { isLoopback } from "./loopback.js";
import type { AccessConfig } from "./settings.js";
import { clientCertificatesOf } from "./tls.js";

/** Refuses an address beyond loopback that `config` leaves unprotected, unless it has `insecure: true`. */
export function checkExposure({ listen, http }: AccessConfig, config: AccessConfig, log: Logger): void {
  const exposed = [listen, http || listen].find(({ host }) => !isLoopback(host));
  if (!exposed) return;

  const address = `${exposed.host}:${exposed.port}`;
  const weakness = weaknessOf(config);
  if (weakness === undefined) {
    if (!config.tls) log.warn(`${address} has no TLS, so tokens travel in the clear unless a proxy adds it.`);
  } else if (config.insecure) {
    log.warn(`${address} is open to other machines, and ${weakness}.`);
  } else {
    const advice =
      'Configure "access", listen on 127.0.0.1, or accept that with "insecure: true" (--insecure).';
    throw new GraftwayError("invalid", `${address} is open to other machines, and ${weakness}. ${advice}`, {
      reason: "INSECURE",
    });
  }
}

function weaknessOf({ access, tls }: AccessConfig): string | undefined {
  const certificates = clientCertificatesOf(tls);
  if (certificates === "required") return undefined;

  const hasMethod = access && (access.tokens.length > 0 || access.jwt || certificates === "optional");
  if (access?.anonymous.length === 0) return undefined;
  if (!hasMethod) return "there is no authentication";

  const roles = access.anonymous.flatMap((name) => access.roles[name] ?? []);
  const mayWrite = roles.some(({ write, admin }) => write.length + admin.length > 0);
  return mayWrite ? "anonymous callers may write" : undefined;
}
