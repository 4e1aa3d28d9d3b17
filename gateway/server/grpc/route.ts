import { basename } from "node:path/posix";
import type { StatusObject } from "@grpc/grpc-js";
import type { Awaitable } from "../../../connectors/sdk/connector.js";
import { abortable } from "../../../model/async/abortable.js";
import { toError } from "../../../model/error.js";
import { errorToStatus } from "../../../proto/convert/error.js";
import { andThen } from "../../base/waiting.js";
import type { Admission } from "../access/admission.js";
import { methodInfoOf, type ServedCall } from "../access/served-call.js";
import { decode, encode, type Method } from "./messages.js";
import type { Transport } from "./transport.js";

/** One RPC and its handler. A handler decodes, calls one thing, and encodes; it may throw anything. */
export interface GrpcRoute {
  readonly path: string;
  readonly kind: "unary" | "serverStream" | "clientStream";
  serve(transport: Transport, admission: Admission): void;
}

/** A message, or its bytes where the handler has them ready. */
type ResponseOrBytes<Response> = NoInfer<Response> | Buffer;

type Replies<Response> = AsyncIterable<ResponseOrBytes<Response>>;

export function unary<Request, Response>(
  method: Method<Request, Response>,
  handle: (
    request: Request,
    call: ServedCall,
  ) => Promise<ResponseOrBytes<Response>> | ResponseOrBytes<Response>,
): GrpcRoute {
  const info = methodInfoOf(basename(method.path), "unary");
  const encodeReply = (reply: Response | Buffer): Buffer => encode(method, reply);

  function serve(transport: Transport, admission: Admission): void {
    transport.receiveOne((bytes) => {
      const work = (call: ServedCall): Awaitable<Buffer> =>
        andThen(decode(method, bytes, call), (request) => andThen(handle(request, call), encodeReply));
      endWith(admission.serve(info, transport, work), transport);
    });
  }
  return { path: method.path, kind: "unary", serve };
}

/**
 * The handler's iterator is pulled only as fast as the client reads. It must end when the call's signal aborts.
 * A stream of one message may be given as that message's bytes, which costs no more than a unary reply.
 */
export function serverStream<Request, Response>(
  method: Method<Request, Response>,
  handle: (request: Request, call: ServedCall) => Awaitable<Replies<Response> | Buffer>,
  { isEndless = false } = {},
): GrpcRoute {
  const info = methodInfoOf(basename(method.path), isEndless ? "endless" : "stream");

  async function sendAll(
    replies: Replies<Response>,
    transport: Transport,
    call: ServedCall,
  ): Promise<undefined> {
    for await (const reply of replies) {
      call.signal.throwIfAborted();
      const room = transport.send(encode(method, reply));
      if (room) await abortable(room, call.signal);
    }
  }

  function serve(transport: Transport, admission: Admission): void {
    transport.receiveOne((bytes) => {
      const work = (call: ServedCall): Awaitable<Buffer | undefined> =>
        andThen(decode(method, bytes, call), (request) =>
          andThen(handle(request, call), (replies) =>
            Buffer.isBuffer(replies) ? replies : sendAll(replies, transport, call),
          ),
        );
      endWith(admission.serve(info, transport, work), transport);
    });
  }
  return { path: method.path, kind: "serverStream", serve };
}

/** A cancelled stream can look like one that ended, so a handler that stores anything waits for a final marker. */
export function clientStream<Request, Response>(
  method: Method<Request, Response>,
  handle: (requests: AsyncGenerator<Request>, call: ServedCall) => Promise<ResponseOrBytes<Response>>,
): GrpcRoute {
  const info = methodInfoOf(basename(method.path), "stream");

  function serve(transport: Transport, admission: Admission): void {
    async function* requests(call: ServedCall): AsyncGenerator<Request> {
      while (true) {
        const bytes = await abortable(transport.receive(), call.signal);
        if (!bytes) return;
        yield decode(method, bytes, call);
      }
    }
    const work = async (call: ServedCall): Promise<Buffer> =>
      encode(method, await handle(requests(call), call));
    endWith(admission.serve(info, transport, work), transport);
  }
  return { path: method.path, kind: "clientStream", serve };
}

function endWith(answer: Promise<Buffer | undefined>, transport: Transport): void {
  answer.then(
    (reply) => {
      if (reply) void transport.send(reply);
      transport.end();
    },
    (error: unknown) => transport.end(statusOf(error)),
  );
}

function statusOf(thrown: unknown): StatusObject {
  const error = toError(thrown);
  const status = errorToStatus(error);
  status.metadata.set("x-request-id", error.metadata.requestId ?? "");
  return status;
}
