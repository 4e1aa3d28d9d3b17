import { once } from "node:events";
import type {
  MethodDefinition,
  sendUnaryData,
  Server,
  ServerReadableStream,
  ServerUnaryCall,
  ServerWritableStream,
} from "@grpc/grpc-js";
import { GraftwayError, messageOf } from "../../model/error.js";
import { abortable } from "../waiting.js";
import type { Gate } from "./gate.js";
import type { RpcCall } from "./rpc-call.js";

/** One RPC and its handler. A handler decodes, calls one thing, and encodes; it may throw anything. */
export type Route = (server: Server, gate: Gate) => void;

/** A message, or its bytes where the handler has them ready. */
type Reply<Response> = NoInfer<Response> | Buffer;

// Messages are decoded and encoded in here, where a fault in one becomes a proper status.
const asItIs = (bytes: Buffer): Buffer => bytes;

export function unary<Request, Response>(
  method: MethodDefinition<Request, Response>,
  handle: (request: Request, call: RpcCall) => Promise<Reply<Response>> | Reply<Response>,
): Route {
  return (server, gate) => {
    const serve = (transport: ServerUnaryCall<Buffer, Buffer>, respond: sendUnaryData<Buffer>): void => {
      gate
        .serve(transport, false, async (call) =>
          encode(method, await handle(decode(method, transport.request, call), call)),
        )
        .then(
          (reply) => respond(null, reply),
          (error: unknown) => respond(gate.statusOf(method.path, error)),
        );
    };
    server.register(method.path, serve, asItIs, asItIs, "unary");
  };
}

/** The handler's iterator is pulled only as fast as the client reads. It must end when the call's signal aborts. */
export function serverStream<Request, Response>(
  method: MethodDefinition<Request, Response>,
  handle: (request: Request, call: RpcCall) => AsyncIterable<Reply<Response>>,
  { isEndless = false } = {},
): Route {
  return (server, gate) => {
    const serve = (transport: ServerWritableStream<Buffer, Buffer>): void => {
      const send = async (call: RpcCall): Promise<void> => {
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
      gate.serve(transport, isEndless, send).then(
        () => transport.end(),
        (error: unknown) => transport.emit("error", gate.statusOf(method.path, error)),
      );
    };
    server.register(method.path, serve, asItIs, asItIs, "serverStream");
  };
}

/** A cancelled stream can look like one that ended, so a handler that stores anything waits for a final marker. */
export function clientStream<Request, Response>(
  method: MethodDefinition<Request, Response>,
  handle: (requests: AsyncGenerator<Request>, call: RpcCall) => Promise<Reply<Response>>,
): Route {
  return (server, gate) => {
    const serve = (transport: ServerReadableStream<Buffer, Buffer>, respond: sendUnaryData<Buffer>): void => {
      async function* requests(call: RpcCall): AsyncGenerator<Request> {
        const messages: AsyncIterator<Buffer> = transport.iterator({ destroyOnReturn: false });
        while (true) {
          const next = await abortable(messages.next(), call.signal).catch((error: unknown) => {
            throw call.signal.aborted ? call.signal.reason : error;
          });
          if (next.done) return;
          yield decode(method, next.value, call);
        }
      }
      gate
        .serve(transport, false, async (call) => encode(method, await handle(requests(call), call)))
        .then(
          (reply) => respond(null, reply),
          (error: unknown) => respond(gate.statusOf(method.path, error)),
        );
    };
    server.register(method.path, serve, asItIs, asItIs, "clientStream");
  };
}

/** Bytes of one stream that may wait for the network. */
const MAX_BUFFERED = 2 ** 20;

/** It also gives the call the request's workspace, where the request has one. */
function decode<Request>(
  method: Pick<MethodDefinition<Request, unknown>, "requestDeserialize">,
  bytes: Buffer,
  call: RpcCall,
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

function useWorkspaceOf(request: unknown, call: RpcCall): void {
  if (typeof request !== "object" || request === null || !("workspace" in request)) return;
  if (typeof request.workspace === "string") call.useWorkspace(request.workspace);
}
