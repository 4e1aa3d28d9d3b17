import { createHash, timingSafeEqual } from "node:crypto";
import type { EventEmitter } from "node:events";
import type { Writable } from "node:stream";
import type { handleUnaryCall, Metadata } from "@grpc/grpc-js";
import { GraftwayError, toError } from "../../../model/error.js";
import { errorToStatus } from "../../../proto/convert/error.js";
import { send } from "./protocol.js";

type Transport = EventEmitter & { readonly metadata: Metadata };

const digestOf = (text: string): Buffer => createHash("sha256").update(text).digest();

/** What every call to a plugin gets: the check of its token, an abort signal, and a proper status. */
export class Calls {
  readonly #expected: Buffer | undefined;

  constructor(token: string | undefined) {
    this.#expected = token === undefined ? undefined : digestOf(`Bearer ${token.trim()}`);
  }

  unary<Request, Reply>(
    handle: (request: Request, signal: AbortSignal) => Promise<Reply>,
  ): handleUnaryCall<Request, Reply> {
    return (call, respond) => {
      this.#serve(call, (signal) => handle(call.request, signal)).then(
        (reply) => respond(null, reply),
        (error: unknown) => respond(errorToStatus(toError(error))),
      );
    };
  }

  /** Each `reply` resolves when its message has left, so the handler runs no faster than the gateway reads. */
  streaming<Reply>(
    call: Transport & Writable & { write(message: Reply): boolean },
    handle: (reply: (message: Reply) => Promise<void>, signal: AbortSignal) => Promise<void>,
  ): void {
    this.#serve(call, (signal) => handle((message) => send(call, message, signal), signal)).then(
      () => call.end(),
      (error: unknown) => call.emit("error", errorToStatus(toError(error))),
    );
  }

  async #serve<Result>(call: Transport, work: (signal: AbortSignal) => Promise<Result>): Promise<Result> {
    this.#authenticate(call.metadata);

    const controller = new AbortController();
    const cancel = (): void => controller.abort(new GraftwayError("cancelled", "The call has ended."));
    call.once("cancelled", cancel);
    return work(controller.signal);
  }

  #authenticate(metadata: Metadata): void {
    const [given = ""] = metadata.get("authorization");
    if (!this.#expected || timingSafeEqual(digestOf(given.toString()), this.#expected)) return;
    throw new GraftwayError(
      "unauthenticated",
      `The plugin's token is missing or wrong. Check the option "token".`,
    );
  }
}
