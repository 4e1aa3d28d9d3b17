import type { PeerCertificate } from "node:tls";
import { GraftwayError } from "../../../model/error.js";
import type { Caller } from "../../base/call.js";

/** A request's credentials. They are functions, so that each is read only if it is needed. */
export interface Credentials {
  header(name: string): string | undefined;
  /** The client's certificate, if the handshake verified one. */
  certificate(): PeerCertificate | undefined;
}

/** Whom a verified token or certificate stands for. */
export interface Principal {
  readonly name: string;
  readonly roles: readonly string[];
  /** When the token or certificate expires. */
  readonly until: number;
}

export interface Identity {
  readonly caller: Caller;
  /** A fingerprint of what the caller may do. An open stream ends when it changes. */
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
