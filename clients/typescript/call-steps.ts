import { type ClientWritableStream, Metadata } from "@grpc/grpc-js";
import { GraftwayError } from "../../model/error.js";
import type { ConnectOptions } from "./options.js";

export async function credentialsOf({ token }: ConnectOptions): Promise<Metadata> {
  const metadata = new Metadata();
  const secret = (typeof token === "function" ? await token() : token)?.trim();
  if (!secret) return metadata;

  // grpc-js would refuse it too, but with the token in its message.
  if (!/^[ -~]+$/.test(secret)) {
    throw new GraftwayError("invalid", "The token may hold only printable ASCII characters.");
  }
  metadata.set("authorization", `Bearer ${secret}`);
  return metadata;
}

/** Sends one message at a time, so that a source is read no faster than the gateway takes it. */
export async function sendAll<Request>(
  requests: AsyncIterable<Request>,
  call: ClientWritableStream<Request>,
): Promise<void> {
  const ended = new AbortController();
  let wake: (() => void) | undefined;
  // A write to a call that has ended never calls back.
  call.once("status", () => {
    ended.abort();
    wake?.();
  });

  for await (const request of requests) {
    if (ended.signal.aborted) return;

    await new Promise<void>((resolve) => {
      wake = resolve;
      call.write(request, () => resolve());
    });
  }
  call.end();
}
