import type { IncomingMessage, ServerResponse } from "node:http";
import type { Operation, ServedCall } from "../access/served-call.js";
import type { LimitSettings } from "../access/settings.js";

export interface Exchange {
  readonly request: IncomingMessage;
  readonly response: ServerResponse;
  readonly url: URL;
  readonly limits: LimitSettings;
  /** Runs `work` as a call that is authenticated, limited, logged and counted like one over gRPC. */
  serve(operation: Operation, work: (call: ServedCall) => Promise<void>): Promise<void>;
}

/** What a handler throws becomes a JSON error, or cuts the reply off if that has begun. */
export interface HttpRoute {
  /** GET answers HEAD too. */
  readonly method: "GET" | "POST" | "PUT" | "DELETE";
  /** Exact, or a prefix that ends in `*`. The first route that matches is taken. */
  readonly path: string;
  handle(exchange: Exchange): Promise<void> | void;
}
