import { setMaxListeners } from "node:events";
import type { ServerUnaryCall } from "@grpc/grpc-js";
import { GraftwayError } from "../../model/error.js";
import { DEFAULT_WORKSPACE } from "../../model/node.js";
import type { Call, Caller } from "../call.js";

/** What every kind of grpc-js call has. */
export type Transport = Pick<ServerUnaryCall<unknown, unknown>, "metadata" | "cancelled" | "getPeer"> & {
  once(event: "cancelled", listener: () => void): unknown;
};

const CANCELLED = new GraftwayError("cancelled", "The call was cancelled, or its deadline passed.");

/** A call that arrived by gRPC. Its signal is made only if something waits on it, which a cache hit does not. */
export class RpcCall implements Call {
  workspace = DEFAULT_WORKSPACE;

  #controller: AbortController | undefined;
  #isAnswered = false;

  constructor(
    readonly caller: Caller,
    private readonly transport: Transport,
  ) {}

  get signal(): AbortSignal {
    return this.#listen().signal;
  }

  useWorkspace(name: string): void {
    this.workspace = name || DEFAULT_WORKSPACE;
  }

  abort(reason: GraftwayError): void {
    this.#listen().abort(reason);
  }

  /** grpc-js says "cancelled" at the end of every call. Loads that an answered call left running go on. */
  markAnswered(): void {
    this.#isAnswered = true;
  }

  #listen(): AbortController {
    if (this.#controller) return this.#controller;

    const controller = (this.#controller = new AbortController());
    setMaxListeners(0, controller.signal);
    const cancel = (): void => {
      if (!this.#isAnswered) controller.abort(CANCELLED);
    };
    if (this.transport.cancelled) cancel();
    else this.transport.once("cancelled", cancel);
    return controller;
  }
}
