import type { MethodDefinition } from "@grpc/grpc-js";
import type { Awaitable } from "../../../connectors/sdk/connector.js";
import { paced, type Steps } from "../../../model/async/steps.js";
import { GraftwayError, messageOf } from "../../../model/error.js";
import type { ServedCall } from "../access/served-call.js";

/** An entry of a generated service definition, or the result of `decodedBy`. */
export interface Method<Request, Response> {
  readonly path: string;
  readonly requestDeserialize: (bytes: Buffer, call: ServedCall) => Awaitable<Request>;
  readonly responseSerialize: (response: Response) => Buffer;
}

/** For a method whose requests can take too long to decode at once. */
export function decodedBy<Request, Response>(
  read: (bytes: Buffer) => Steps<Request>,
  { path, responseSerialize }: Pick<MethodDefinition<unknown, Response>, "path" | "responseSerialize">,
): Method<Request, Response> {
  return { path, responseSerialize, requestDeserialize: (bytes, call) => paced(read(bytes), call) };
}

/** Decodes a message. If the message has a `workspace` field, the call works in that workspace. */
export function decode<Request>(
  method: Pick<Method<Request, unknown>, "requestDeserialize">,
  bytes: Buffer,
  call: ServedCall,
): Awaitable<Request> {
  let request: Awaitable<Request>;
  try {
    request = method.requestDeserialize(bytes, call);
  } catch (error) {
    refuse(error);
  }
  return request instanceof Promise
    ? request.then((it) => enterWorkspace(it, call), refuse)
    : enterWorkspace(request, call);
}

export function encode<Response>(
  method: Pick<Method<unknown, Response>, "responseSerialize">,
  reply: Response | Buffer,
): Buffer {
  return Buffer.isBuffer(reply) ? reply : method.responseSerialize(reply);
}

function enterWorkspace<Request>(request: Request, call: ServedCall): Request {
  const isScoped = typeof request === "object" && request !== null && "workspace" in request;
  if (isScoped && typeof request.workspace === "string") call.useWorkspace(request.workspace);
  return request;
}

function refuse(error: unknown): never {
  if (error instanceof GraftwayError) throw error;
  throw new GraftwayError("invalid", `The request is not a valid message: ${messageOf(error)}.`);
}
