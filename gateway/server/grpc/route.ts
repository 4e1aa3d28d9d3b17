import { once } from "node:events";
import { basename } from "node:path/posix";
import type {
  MethodDefinition,
  sendUnaryData,
  Server,
  ServerReadableStream,
  ServerUnaryCall,
  ServerWritableStream,
  StatusObject,
} from "@grpc/grpc-js";
import { GraftwayError, messageOf, toError } from "../../../model/error.js";
import { errorToStatus } from "../../../proto/convert/error.js";
import type { Admission } from "../access/admission.js";
import { operationOf, type ServedCall } from "../access/served-call.js";
import { abortable, andThen } from "../../base/waiting.js";
import { RpcArrival } from "./arrival.js";

/** One RPC and its handler. A handler decodes, calls one thing, and encodes; it may throw anything. */
export type Route = (server: Server, admission: Admission) => void;

/** A message, or its bytes where the handler has them ready. */
type Reply<Response> = NoInfer<Response> | Buffer;

// Messages are decoded and encoded in here, where a fault in one becomes a proper status.
const asItIs = (bytes: Buffer): Buffer => bytes;

export function unary<Request, Response>(
  method: MethodDefinition<Request, Response>,
  handle: (request: Request, call: ServedCall) => Promise<Reply<Response>> | Reply<Response>,
): Route {
  const operation = operationOf(basename(method.path), "single");
  return (server, admission) => {
    const serve = (transport: ServerUnaryCall<Buffer, Buffer>, respond: sendUnaryData<Buffer>): void => {
      admission
        .serve(operation, new RpcArrival(transport), (call) =>
          andThen(handle(decode(method, transport.request, call), call), (reply) => encode(method, reply)),
        )
        .then(
          (reply) => respond(null, reply),
          (error: unknown) => respond(statusOf(error)),
        );
    };
    server.register(method.path, serve, asItIs, asItIs, "unary");
  };
}

/** The handler's iterator is pulled only as fast as the client reads. It must end when the call's signal aborts. */
export function serverStream<Request, Response>(
  method: MethodDefinition<Request, Response>,
  handle: (request: Request, call: ServedCall) => AsyncIterable<Reply<Response>>,
  { isEndless = false } = {},
): Route {
  const operation = operationOf(basename(method.path), isEndless ? "endless" : "stream");
  return (server, admission) => {
    const serve = (transport: ServerWritableStream<Buffer, Buffer>): void => {
      const send = async (call: ServedCall): Promise<void> => {
        let buffered = 0;
        for await (const reply of handle(decode(method, transport.request, call), call)) {
          call.signal.throwIfAborted();
          const bytes = encode(method, reply);
          // The stream's own buffer counts messages, not bytes, and a write to a cancelled call never calls back.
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
      admission.serve(operation, new RpcArrival(transport), send).then(
        () => transport.end(),
        (error: unknown) => transport.emit("error", statusOf(error)),
      );
    };
    server.register(method.path, serve, asItIs, asItIs, "serverStream");
  };
}

/** A cancelled stream can look like one that ended, so a handler that stores anything waits for a final marker. */
export function clientStream<Request, Response>(
  method: MethodDefinition<Request, Response>,
  handle: (requests: AsyncGenerator<Request>, call: ServedCall) => Promise<Reply<Response>>,
): Route {
  const operation = operationOf(basename(method.path), "stream");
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
      admission
        .serve(operation, new RpcArrival(transport), async (call) =>
          encode(method, await handle(requests(call), call)),
        )
        .then(
          (reply) => respond(null, reply),
          (error: unknown) => respond(statusOf(error)),
        );
    };
    server.register(method.path, serve, asItIs, asItIs, "clientStream");
  };
}

/** Bytes of one stream that may wait for the network. */
const MAX_BUFFERED = 2 ** 20;

function statusOf(thrown: unknown): StatusObject {
  const error = toError(thrown);
  const status = errorToStatus(error);
  status.metadata.set("x-request-id", error.metadata.requestId ?? "");
  return status;
}

/** It also gives the call the request's workspace, where the request has one. */
function decode<Request>(
  method: Pick<MethodDefinition<Request, unknown>, "requestDeserialize">,
  bytes: Buffer,
  call: ServedCall,
): Request {
  let request: Request;
  try {
    request = method.requestDeserialize(bytes);
  } catch (error) {
    throw new GraftwayError("invalid", `The request is not a valid message: ${messageOf(error)}.`);
  }

  useWorkspaceOf(request, call);
  return request;
}

function encode<Response>(
  method: Pick<MethodDefinition<unknown, Response>, "responseSerialize">,
  reply: Response | Buffer,
): Buffer {
  return Buffer.isBuffer(reply) ? reply : method.responseSerialize(reply);
}

function useWorkspaceOf(request: unknown, call: ServedCall): void {
  if (typeof request !== "object" || request === null || !("workspace" in request)) return;
  if (typeof request.workspace === "string") call.useWorkspace(request.workspace);
}
