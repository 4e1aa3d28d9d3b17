import type { ServerResponse } from "node:http";
import type { z } from "zod";
import { GraftwayError } from "../../../../model/error.js";
import { printJson } from "../../../../model/plain-json.js";
import type { Operation, ServedCall } from "../../access/served-call.js";
import type { Parts } from "../../../app/gateway.js";
import { send } from "../../http/replies.js";
import { admitted, type HttpRoute } from "../../http/route.js";
import { abortable } from "../../../base/waiting.js";
import { readInput } from "./input.js";

const LINES = "application/x-ndjson; charset=utf-8";

export interface Endpoint<Input> {
  readonly method: HttpRoute["method"];
  /** Below /api/v1. */
  readonly path: string;
  /** Named like the RPC that does the same, so that logs and metrics count the two together. */
  readonly operation: Operation;
  readonly input: z.ZodType<Input>;
}

/** Resolves when the client is ready for more. */
export type SendLines = (values: readonly object[]) => Promise<void>;

/** An endpoint that writes its own reply. */
export function rawRoute<Input>(
  parts: Parts,
  { method, path, operation, input }: Endpoint<Input>,
  handle: (input: Input, call: ServedCall, response: ServerResponse) => Promise<void>,
): HttpRoute {
  return {
    method,
    path: `/api/v1${path}`,
    handle: admitted(parts, operation, async (exchange, call) => {
      call.useWorkspace(exchange.url.searchParams.get("workspace") ?? "");
      await handle(await readInput(exchange, input, parts.access.limits), call, exchange.response);
    }),
  };
}

/** An endpoint that answers with one JSON object. */
export function jsonRoute<Input>(
  parts: Parts,
  endpoint: Endpoint<Input>,
  handle: (input: Input, call: ServedCall) => Promise<object> | object,
): HttpRoute {
  return rawRoute(parts, endpoint, async (input, call, response) => {
    send(response, 200, "application/json; charset=utf-8", `${printJson(await handle(input, call))}\n`);
  });
}

/** An endpoint that answers with a JSON object a line. A failure after the first line becomes the last. */
export function linesRoute<Input>(
  parts: Parts,
  endpoint: Endpoint<Input>,
  handle: (input: Input, call: ServedCall, sendLines: SendLines) => Promise<void>,
): HttpRoute {
  const route = rawRoute(parts, endpoint, async (input, call, response) => {
    await handle(input, call, (values) => {
      if (!response.headersSent)
        response.writeHead(200, { "content-type": LINES, "x-accel-buffering": "no" });
      return write(response, values.map((value) => `${printJson(value)}\n`).join(""), call.signal);
    });
    response.end();
  });

  return {
    ...route,
    async handle(exchange) {
      try {
        await route.handle(exchange);
      } catch (error) {
        if (!exchange.response.headersSent || !(error instanceof GraftwayError)) throw error;
        exchange.response.end(`${printJson({ error: errorJson(error) })}\n`);
      }
    },
  };
}

export function errorJson({ kind, reason, message, metadata }: GraftwayError): object {
  return { kind, reason, message, metadata };
}

/** Waits while the client is behind. */
export async function write(
  response: ServerResponse,
  data: string | Uint8Array,
  signal: AbortSignal,
): Promise<void> {
  signal.throwIfAborted();
  const written = new Promise<void>((resolve) => {
    if (response.write(data, () => resolve())) resolve();
  });
  await abortable(written, signal);
}
