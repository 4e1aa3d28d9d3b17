import {
  type Client,
  Metadata,
  type MethodDefinition,
  type requestCallback,
  status,
  type StatusObject,
} from "@grpc/grpc-js";
import { credentialsOf } from "../../../clients/typescript/call-steps.js";
import { checkAddress, openChannel } from "../../../clients/typescript/channel.js";
import type { ConnectOptions } from "../../../clients/typescript/options.js";
import { GraftwayError, toError } from "../../../model/error.js";
import { errorFromStatus, errorInfoOf } from "../../../proto/convert/error.js";
import { send } from "../../sdk/serve/protocol.js";

export type Method<Request, Reply> = Pick<
  MethodDefinition<Request, Reply>,
  "path" | "requestSerialize" | "responseDeserialize" | "requestStream"
>;

export interface Exchange<Request, Reply> {
  /** Absent once the plugin has ended the call with OK. */
  receive(): Promise<Reply | undefined>;
  send(request: Request): Promise<void>;
  /** Aborts when the call is over, however it ended. */
  readonly ended: AbortSignal;
  cancel(): void;
}

/** Codes that the network, a crash or a stray exception gives, and that say nothing about the request. */
const OUTAGES = [
  status.UNKNOWN,
  status.UNAVAILABLE,
  status.CANCELLED,
  status.INTERNAL,
  status.DEADLINE_EXCEEDED,
];

/** gRPC calls to one plugin. All that they throw is a GraftwayError. */
export class PluginChannel {
  readonly #client: Client;
  readonly #credentials: ConnectOptions;

  /** `label` reads like `plugin at HOST:PORT`. */
  constructor(
    address: string,
    credentials: ConnectOptions,
    readonly label: string,
  ) {
    this.#client = openChannel(checkAddress(address), credentials);
    this.#credentials = credentials;
  }

  async call<Request, Reply>(
    { path, requestSerialize, responseDeserialize }: Method<Request, Reply>,
    request: Request,
    signal: AbortSignal,
  ): Promise<Reply> {
    const metadata = await credentialsOf(this.#credentials);
    let cancel = (): void => undefined;
    try {
      signal.throwIfAborted();
      return await new Promise<Reply>((resolve, reject) => {
        const done: requestCallback<Reply> = (error, reply) => {
          if (reply !== undefined) resolve(reply);
          else reject(error ?? new Error("The plugin ended a call without a reply."));
        };
        const call = this.#client.makeUnaryRequest(
          path,
          requestSerialize,
          responseDeserialize,
          request,
          metadata,
          done,
        );
        cancel = () => call.cancel();
        signal.addEventListener("abort", cancel);
      });
    } catch (error) {
      throw this.#explain(error, signal);
    } finally {
      signal.removeEventListener("abort", cancel);
    }
  }

  /** Starts a call whose replies are streamed. Unless it is read to its end, it must be cancelled. */
  async exchange<Request, Reply>(
    { path, requestSerialize, responseDeserialize, requestStream }: Method<Request, Reply>,
    first: Request,
    signal: AbortSignal,
  ): Promise<Exchange<Request, Reply>> {
    const metadata = await credentialsOf(this.#credentials);
    if (signal.aborted) throw toError(signal.reason, "cancelled");

    const call = this.#client.makeBidiStreamRequest(path, requestSerialize, responseDeserialize, metadata);
    const ending = new AbortController();
    const end = (): void => {
      signal.removeEventListener("abort", cancel);
      ending.abort(new GraftwayError("cancelled", "The call has ended."));
    };
    const cancel = (): void => {
      call.cancel();
      end();
    };
    signal.addEventListener("abort", cancel);
    call.once("status", end);

    // grpc-js emits a failure once, whether or not anyone is reading at that moment.
    let failure: Error | undefined;
    call.on("error", (error) => (failure = error));
    call.write(first);
    if (!requestStream) call.end();

    const replies: AsyncIterator<Reply, undefined> = call[Symbol.asyncIterator]();
    const receive = async (): Promise<Reply | undefined> => {
      try {
        const { value } = await replies.next();
        signal.throwIfAborted();
        if (value === undefined && failure) throw failure;
        return value;
      } catch (error) {
        throw this.#explain(error, signal);
      }
    };
    return { receive, send: (request) => send(call, request, ending.signal), ended: ending.signal, cancel };
  }

  close(): void {
    this.#client.close();
  }

  #explain(error: unknown, signal: AbortSignal): GraftwayError {
    if (signal.aborted) return toError(signal.reason, "cancelled");
    if (!isStatus(error)) return toError(error, "unavailable");

    // The client's own credentials are in order, so it must not be told otherwise.
    const isDenied = error.code === status.UNAUTHENTICATED;
    if (!isDenied && (errorInfoOf(error) || !OUTAGES.includes(error.code))) return errorFromStatus(error);

    const cause = error.details.replace(/( \(\d{4}-\S+\))?\.? Resolution note:.*/s, "");
    return new GraftwayError("unavailable", `The ${this.label} failed: ${cause}`);
  }
}

function isStatus(error: unknown): error is StatusObject {
  return error instanceof Error && "metadata" in error && error.metadata instanceof Metadata;
}
