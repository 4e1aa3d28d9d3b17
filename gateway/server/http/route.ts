import type { IncomingMessage, ServerResponse } from "node:http";
import type { MethodInfo, ServedCall } from "../access/served-call.js";
import type { LimitSettings } from "../access/settings.js";

export interface HttpExchange {
  readonly request: IncomingMessage;
  readonly response: ServerResponse;
  readonly url: URL;
  readonly limits: LimitSettings;
  /** Runs `work` as a call that is authenticated, limited, logged and counted like one over gRPC. */
  serve(method: MethodInfo, work: (call: ServedCall) => Promise<void>): Promise<void>;
}

/** What a handler throws becomes a JSON error, or ends the reply as failed if that has begun. */
export interface HttpRoute {
  /** GET answers HEAD too. */
  readonly method: "GET" | "POST" | "PUT" | "DELETE";
  /** Exact, or a prefix that ends in `*`. The first route that matches is taken. */
  readonly path: string;
  handle(exchange: HttpExchange): Promise<void> | void;
}
