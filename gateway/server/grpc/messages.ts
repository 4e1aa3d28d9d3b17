import { BinaryReader } from "@bufbuild/protobuf/wire";
import type { MethodDefinition } from "@grpc/grpc-js";
import type { Awaitable } from "../../../connectors/sdk/connector.js";
import { paced, type Steps } from "../../../model/async/steps.js";
import { GraftwayError, messageOf } from "../../../model/error.js";
import type { ServedCall } from "../access/served-call.js";

/**
 * Tags and lengths in a request that the generated code decodes, which it does without a pause. It is some tens of
 * milliseconds of work, and allows 100,000 items of any list.
 */
const MAX_NUMBERS = 700_000;

/** An entry of a generated service definition, or the result of `decodedBy`. */
export type Method<Request, Response> = Decoding<Request> & {
  readonly path: string;
  readonly responseSerialize: (response: Response) => Buffer;
};

type Decoding<Request> =
  // A generated decoder takes a reader too, though the service definition declares only bytes.
  | { requestDeserialize(input: Buffer | BinaryReader): Request }
  | { readonly decodeInSteps: (bytes: Buffer) => Steps<Request> };

/** For a method whose requests carry values, which can take too long to decode at once. */
export function decodedBy<Request, Response>(
  decodeInSteps: (bytes: Buffer) => Steps<Request>,
  { path, responseSerialize }: Pick<MethodDefinition<unknown, Response>, "path" | "responseSerialize">,
): Method<Request, Response> {
  return { path, responseSerialize, decodeInSteps };
}

/** Decodes a message. If the message has a `workspace` field, the call works in that workspace. */
export function decode<Request>(
  method: Decoding<Request>,
  bytes: Buffer,
  call: ServedCall,
): Awaitable<Request> {
  let request: Awaitable<Request>;
  try {
    request =
      "decodeInSteps" in method
        ? paced(method.decodeInSteps(bytes), call)
        : method.requestDeserialize(limited(bytes));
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

/** Millions of empty items fit in a message, and would hold up every other caller for seconds. */
function limited(bytes: Buffer): Buffer | BinaryReader {
  if (bytes.length <= MAX_NUMBERS) return bytes;

  const reader = new BinaryReader(bytes);
  const readNumber = reader.uint32.bind(reader);
  let count = 0;
  reader.uint32 = () => {
    if (++count <= MAX_NUMBERS) return readNumber();
    throw new GraftwayError("exhausted", "The lists of a request may have 100,000 items in all.");
  };
  return reader;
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
