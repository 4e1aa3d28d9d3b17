import { once } from "node:events";
import { basename } from "node:path/posix";
import type {
  sendUnaryData,
  Server,
  ServerReadableStream,
  ServerUnaryCall,
  ServerWritableStream,
  StatusObject,
} from "@grpc/grpc-js";
import type { Awaitable } from "../../../connectors/sdk/connector.js";
import { abortable } from "../../../model/async/abortable.js";
import { toError } from "../../../model/error.js";
import { errorToStatus } from "../../../proto/convert/error.js";
import { andThen } from "../../base/waiting.js";
import type { Admission } from "../access/admission.js";
import { methodInfoOf, type ServedCall } from "../access/served-call.js";
import { decode, encode, type Method } from "./messages.js";
import { GrpcRequest } from "./request.js";

/** One RPC and its handler. A handler decodes, calls one thing, and encodes; it may throw anything. */
export type GrpcRoute = (server: Server, admission: Admission) => void;

/** A message, or its bytes where the handler has them ready. */
type ResponseOrBytes<Response> = NoInfer<Response> | Buffer;

// grpc-js passes bytes through. They are decoded after admission, so that a malformed message gets a proper status.
const passThrough = (bytes: Buffer): Buffer => bytes;

export function unary<Request, Response>(
  method: Method<Request, Response>,
  handle: (
    request: Request,
    call: ServedCall,
  ) => Promise<ResponseOrBytes<Response>> | ResponseOrBytes<Response>,
): GrpcRoute {
  const info = methodInfoOf(basename(method.path), "unary");
  return (server, admission) => {
    const serve = (transport: ServerUnaryCall<Buffer, Buffer>, respond: sendUnaryData<Buffer>): void => {
      const work = (call: ServedCall): Awaitable<Buffer> =>
        andThen(decode(method, transport.request, call), (request) =>
          andThen(handle(request, call), (reply) => encode(method, reply)),
        );
      respondWith(admission.serve(info, new GrpcRequest(transport), work), respond);
    };
    server.register(method.path, serve, passThrough, passThrough, "unary");
  };
}

/** The handler's iterator is pulled only as fast as the client reads. It must end when the call's signal aborts. */
export function serverStream<Request, Response>(
  method: Method<Request, Response>,
  handle: (request: Request, call: ServedCall) => AsyncIterable<ResponseOrBytes<Response>>,
  { isEndless = false } = {},
): GrpcRoute {
  const info = methodInfoOf(basename(method.path), isEndless ? "endless" : "stream");
  return (server, admission) => {
    const serve = (transport: ServerWritableStream<Buffer, Buffer>): void => {
      const send = async (call: ServedCall): Promise<void> => {
        let buffered = 0;
        for await (const reply of handle(await decode(method, transport.request, call), call)) {
          call.signal.throwIfAborted();
          const bytes = encode(method, reply);
          // Bytes are counted here because the stream's buffer counts only messages. Both waits are abortable
          // because a write to a cancelled call never calls back.
          buffered += bytes.length;
          if (buffered >= MAX_BUFFERED) {
            await abortable(new Promise((resolve) => transport.write(bytes, resolve)), call.signal);
            buffered = 0;
          } else if (!transport.write(bytes)) {
            await abortable(once(transport, "drain"), call.signal);
            buffered = 0;
          }
        }
      };
      admission.serve(info, new GrpcRequest(transport), send).then(
        () => transport.end(),
        (error: unknown) => transport.emit("error", statusOf(error)),
      );
    };
    server.register(method.path, serve, passThrough, passThrough, "serverStream");
  };
}

/** A cancelled stream can look like one that ended, so a handler that stores anything waits for a final marker. */
export function clientStream<Request, Response>(
  method: Method<Request, Response>,
  handle: (requests: AsyncGenerator<Request>, call: ServedCall) => Promise<ResponseOrBytes<Response>>,
): GrpcRoute {
  const info = methodInfoOf(basename(method.path), "stream");
  return (server, admission) => {
    const serve = (transport: ServerReadableStream<Buffer, Buffer>, respond: sendUnaryData<Buffer>): void => {
      async function* requests(call: ServedCall): AsyncGenerator<Request> {
        const messages: AsyncIterator<Buffer> = transport.iterator({ destroyOnReturn: false });
        while (true) {
          const next = await abortable(messages.next(), call.signal).catch((error: unknown) => {
            throw call.signal.aborted ? call.signal.reason : error;
          });
          if (next.done) return;
          yield decode(method, next.value, call);
        }
      }
      const work = async (call: ServedCall): Promise<Buffer> =>
        encode(method, await handle(requests(call), call));
      respondWith(admission.serve(info, new GrpcRequest(transport), work), respond);
    };
    server.register(method.path, serve, passThrough, passThrough, "clientStream");
  };
}

/** Bytes of one stream that may wait for the network. */
const MAX_BUFFERED = 2 ** 20;

function respondWith(answer: Promise<Buffer>, respond: sendUnaryData<Buffer>): void {
  answer.then(
    (reply) => respond(null, reply),
    (error: unknown) => respond(statusOf(error)),
  );
}

function statusOf(thrown: unknown): StatusObject {
  const error = toError(thrown);
  const status = errorToStatus(error);
  status.metadata.set("x-request-id", error.metadata.requestId ?? "");
  return status;
}
