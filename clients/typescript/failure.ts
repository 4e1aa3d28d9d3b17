import { Metadata, status as Code, type StatusObject } from "@grpc/grpc-js";
import { GraftwayError, toError } from "../../model/error.js";
import { errorFromStatus, errorInfoOf } from "../../proto/convert/error.js";

/** No request left this process. */
const NO_GATEWAY = "NO_GATEWAY";
/** The request may have arrived. */
const CONNECTION_LOST = "CONNECTION_LOST";

const NEVER_CONNECTED = /^(No connection established|Name resolution failed)/;
const LAST_ERROR = /Last error: (?:Error: )?(.+?)(?: \(\d{4}-|\. Resolution note|$)/m;

/** Turns what a call failed with into a GraftwayError, in plain words if the network is at fault. */
export function failureOf(error: unknown, address: string, usesTls: boolean): GraftwayError {
  if (!isStatus(error)) return toError(error);
  if (errorInfoOf(error)) return errorFromStatus(error);

  const { code, details } = error;
  if (code === Code.UNAVAILABLE && NEVER_CONNECTED.test(details)) {
    return notConnected(address, details, usesTls);
  }
  if (code === Code.UNAVAILABLE || code === Code.CANCELLED || details.includes("RST_STREAM")) {
    const message = `The connection to the gateway at ${address} was lost (${details}).`;
    return new GraftwayError("unavailable", `${message} A write in progress may have been applied.`, {
      reason: CONNECTION_LOST,
    });
  }
  if (code === Code.DEADLINE_EXCEEDED) return timedOut(address);
  if (code === Code.UNIMPLEMENTED) return new GraftwayError("refused", details, { cause: error });
  return errorFromStatus(error);
}

/** Whether the gateway is of a release that does not have the RPC. */
export function isUnimplemented(error: unknown): boolean {
  return error instanceof GraftwayError && isStatus(error.cause) && error.cause.code === Code.UNIMPLEMENTED;
}

export function noGateway(address: string, why: string): GraftwayError {
  return new GraftwayError("unavailable", `No gateway answers at ${address}: ${why}.`, {
    reason: NO_GATEWAY,
  });
}

export function timedOut(address: string): GraftwayError {
  return new GraftwayError("deadline", `The gateway at ${address} did not answer within the timeout.`);
}

export function isConnectionLost(error: unknown): error is GraftwayError {
  return error instanceof GraftwayError && error.reason === CONNECTION_LOST;
}

export function isNoGateway(error: unknown): error is GraftwayError {
  return error instanceof GraftwayError && error.reason === NO_GATEWAY;
}

function isStatus(error: unknown): error is StatusObject {
  return error instanceof Error && "metadata" in error && error.metadata instanceof Metadata;
}

function notConnected(address: string, details: string, usesTls: boolean): GraftwayError {
  if (details.includes("ECONNREFUSED")) return noGateway(address, "the connection was refused");
  if (details.startsWith("Name resolution")) return noGateway(address, "the host name is not known");

  const cause = LAST_ERROR.exec(details)?.[1] ?? details;
  if (cause.includes("wrong version number")) return tlsFailed(address, "it does not serve TLS");
  if (cause.includes("alert")) return tlsFailed(address, `it may want a client certificate (${cause})`);
  if (cause.includes("certificate")) return tlsFailed(address, `its certificate is not trusted (${cause})`);
  if (/E(HOST|NET)UNREACH|ENOENT/.test(cause)) return noGateway(address, cause);

  const guess = usesTls ? "does it serve TLS, or want a client certificate?" : "does it need TLS?";
  return noGateway(address, `${cause} (${guess})`);
}

function tlsFailed(address: string, why: string): GraftwayError {
  return new GraftwayError("unavailable", `TLS with ${address} failed: ${why}.`, { reason: "TLS_FAILED" });
}
