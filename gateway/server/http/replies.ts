import type { ServerResponse } from "node:http";
import type { ErrorKind, GraftwayError } from "../../../model/error.js";
import { printJson } from "../../../model/plain-json.js";

/** A stream of JSON objects, one a line. */
export const JSON_LINES = "application/x-ndjson; charset=utf-8";

const STATUSES: Record<ErrorKind, number> = {
  invalid: 400,
  unauthenticated: 401,
  forbidden: 403,
  "not-found": 404,
  "already-exists": 409,
  refused: 409,
  conflict: 412,
  exhausted: 429,
  cancelled: 499,
  internal: 500,
  unavailable: 503,
  deadline: 504,
};

export function send(response: ServerResponse, status: number, type: string, body: string): void {
  response.writeHead(status, { "content-type": type, "content-length": Buffer.byteLength(body) }).end(body);
}

export function sendJson(response: ServerResponse, status: number, value: unknown): void {
  send(response, status, "application/json; charset=utf-8", `${printJson(value)}\n`);
}

export function errorJson({ kind, reason, message, metadata }: GraftwayError): object {
  return { kind, reason, message, metadata };
}

/** A reply that has begun must not look complete: JSON lines end with the error, and anything else is cut off. */
export function sendError(
  response: ServerResponse,
  error: GraftwayError,
  status = STATUSES[error.kind],
): void {
  const metadata = { requestId: response.getHeader("x-request-id"), ...error.metadata };
  const body = { error: { ...errorJson(error), metadata } };

  if (!response.headersSent) {
    if (error.kind === "unauthenticated") response.setHeader("www-authenticate", "Bearer");
    sendJson(response, status, body);
  } else if (response.getHeader("content-type") === JSON_LINES) response.end(`${printJson(body)}\n`);
  else response.destroy();
}
