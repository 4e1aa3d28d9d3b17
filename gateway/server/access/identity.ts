import type { PeerCertificate } from "node:tls";
import { GraftwayError } from "../../../model/error.js";
import type { Caller } from "../../base/call.js";

/** What a request shows to say who sent it. Each part is fetched only if it is needed. */
export interface Credentials {
  header(name: string): string | undefined;
  /** The client's certificate, if the handshake verified one. */
  certificate(): PeerCertificate | undefined;
}

/** What a token or a certificate proves. */
export interface Proof {
  readonly name: string;
  readonly roles: readonly string[];
  /** When it must be checked again. */
  readonly until: number;
}

export interface Identity {
  readonly caller: Caller;
  /** Equal for two identities that may do the same. */
  readonly rights: string;
  readonly hasPaths: boolean;
  readonly readsMetrics: boolean;
  readonly until: number;
}

export function unauthenticated(reason: string, message: string): GraftwayError {
  return new GraftwayError("unauthenticated", message, { reason });
}

export function expired(): GraftwayError {
  return unauthenticated("TOKEN_EXPIRED", "The token has expired. Get a new one.");
}
