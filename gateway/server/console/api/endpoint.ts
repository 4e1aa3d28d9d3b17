import type { ServerResponse } from "node:http";
import type { z } from "zod";
import { GraftwayError } from "../../../../model/error.js";
import { printJson } from "../../../../model/plain-json.js";
import { type Operation, operationOf, type ServedCall } from "../../access/served-call.js";
import { send } from "../../http/replies.js";
import type { HttpRoute } from "../../http/route.js";
import { abortable } from "../../../base/waiting.js";
import { readInput } from "./input.js";

const LINES = "application/x-ndjson; charset=utf-8";

export interface Endpoint<Input> {
  readonly method: HttpRoute["method"];
  /** Below /api/v1. */
  readonly path: string;
  /** The RPC that does the same. Logs and metrics count the two together. */
  readonly rpc: string;
  /** Default: `single`. */
  readonly span?: Operation["span"];
  readonly input: z.ZodType<Input>;
}

/** Resolves when the client is ready for more. */
export type SendLines = (values: readonly object[]) => Promise<void>;

/** An endpoint that writes its own reply. */
export function rawRoute<Input>(
  { method, path, rpc, span = "single", input }: Endpoint<Input>,
  handle: (input: Input, call: ServedCall, response: ServerResponse) => Promise<void>,
): HttpRoute {
  const operation = operationOf(rpc, span);
  return {
    method,
    path: `/api/v1${path}`,
    handle: (exchange) =>
      exchange.serve(operation, async (call) => {
        call.useWorkspace(exchange.url.searchParams.get("workspace") ?? "");
        await handle(await readInput(exchange, input), call, exchange.response);
      }),
  };
}

/** An endpoint that answers with one JSON object. */
export function jsonRoute<Input>(
  endpoint: Endpoint<Input>,
  handle: (input: Input, call: ServedCall) => Promise<object> | object,
): HttpRoute {
  return rawRoute(endpoint, async (input, call, response) => {
    send(response, 200, "application/json; charset=utf-8", `${printJson(await handle(input, call))}\n`);
  });
}

/** An endpoint that answers with a JSON object a line. A failure after the first line becomes the last. */
export function linesRoute<Input>(
  endpoint: Endpoint<Input>,
  handle: (input: Input, call: ServedCall, sendLines: SendLines) => Promise<void>,
): HttpRoute {
  const route = rawRoute(endpoint, async (input, call, response) => {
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
