import type { ServerResponse } from "node:http";
import type { z } from "zod";
import { abortable } from "../../../../model/async/abortable.js";
import { printJson } from "../../../../model/plain-json.js";
import { type MethodInfo, methodInfoOf, type ServedCall } from "../../access/served-call.js";
import { JSON_LINES, sendJson } from "../../http/replies.js";
import type { HttpRoute } from "../../http/route.js";
import { readInput } from "./input.js";

interface Endpoint<Input> {
  readonly method: HttpRoute["method"];
  /** Below /api/v1. */
  readonly path: string;
  /** The RPC that does the same. Logs and metrics count the two together. */
  readonly rpc: string;
  /** Default: `unary`. */
  readonly kind?: MethodInfo["kind"];
  readonly input: z.ZodType<Input>;
}

/** Resolves when the client is ready for more. */
export type SendLines = (values: readonly object[]) => Promise<void>;

/** An endpoint that writes its own reply. */
export function rawRoute<Input>(
  { method, path, rpc, kind = "unary", input }: Endpoint<Input>,
  handle: (input: Input, call: ServedCall, response: ServerResponse) => Promise<void>,
): HttpRoute {
  const info = methodInfoOf(rpc, kind);
  return {
    method,
    path: `/api/v1${path}`,
    handle: (exchange) =>
      exchange.serve(info, async (call) => {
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
    sendJson(response, 200, await handle(input, call));
  });
}

/** An endpoint that answers with a JSON object a line. A failure after the first line becomes the last. */
export function linesRoute<Input>(
  endpoint: Endpoint<Input>,
  handle: (input: Input, call: ServedCall, sendLines: SendLines) => Promise<void>,
): HttpRoute {
  return rawRoute(endpoint, async (input, call, response) => {
    await handle(input, call, (values) => {
      if (!response.headersSent)
        response.setHeader("content-type", JSON_LINES).setHeader("x-accel-buffering", "no");
      return write(response, values.map((value) => `${printJson(value)}\n`).join(""), call.signal);
    });
    response.end();
  });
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
