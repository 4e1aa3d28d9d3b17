import type { ServerResponse } from "node:http";
import type { ErrorKind, GraftwayError } from "../../../model/error.js";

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
  send(response, status, "application/json; charset=utf-8", `${JSON.stringify(value)}\n`);
}

export function sendError(
  response: ServerResponse,
  { kind, reason, message, metadata }: GraftwayError,
  status = STATUSES[kind],
): void {
  // Half a reply must not look like a whole one.
  if (response.headersSent) return void response.destroy();

  if (kind === "unauthenticated") response.setHeader("www-authenticate", "Bearer");
  const requestId = response.getHeader("x-request-id");
  sendJson(response, status, { error: { kind, reason, message, metadata: { requestId, ...metadata } } });
}
