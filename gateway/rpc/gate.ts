import type { StatusObject } from "@grpc/grpc-js";
import type { Logger } from "pino";
import { GraftwayError, toError } from "../../model/error.js";
import { errorToStatus } from "../../proto/convert/error.js";
import { unrestricted } from "../call.js";
import { RpcCall, type Transport } from "./rpc-call.js";

const ANYONE = unrestricted("anonymous");

/** Where every call comes in and every failure goes out. */
export class Gate {
  readonly #endless = new Set<RpcCall>();

  constructor(private readonly log: Logger) {}

  /** `isEndless` marks a stream that runs until it is ended, so a shutdown must not wait for it. */
  async serve<T>(transport: Transport, isEndless: boolean, work: (call: RpcCall) => Promise<T>): Promise<T> {
    const call = new RpcCall(ANYONE, transport);
    if (isEndless) this.#endless.add(call);
    try {
      const result = await work(call);
      call.markAnswered();
      return result;
    } finally {
      this.#endless.delete(call);
    }
  }

  /** Anything thrown, as a status. What is not the gateway's own error may hold anything, so only the log gets it. */
  statusOf(method: string, thrown: unknown): StatusObject {
    const error = toError(thrown);
    if (error.kind !== "internal") return errorToStatus(error);

    this.log.error({ method, err: thrown }, "A call failed.");
    if (thrown instanceof GraftwayError) return errorToStatus(error);
    return errorToStatus(new GraftwayError("internal", "The gateway failed. Its log has the cause."));
  }

  endStreams(): void {
    for (const call of this.#endless)
      call.abort(new GraftwayError("unavailable", "The gateway is shutting down."));
  }
}
