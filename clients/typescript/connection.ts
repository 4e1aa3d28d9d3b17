import { setTimeout as sleep } from "node:timers/promises";
import type { Client, Metadata, MethodDefinition } from "@grpc/grpc-js";
import { backOff } from "../../model/async/back-off.js";
import { GraftwayError, toError } from "../../model/error.js";
import { CallScope } from "./call-scope.js";
import { credentialsOf, sendAll } from "./call-steps.js";
import { checkAddress, openChannel, settles } from "./channel.js";
import { failureOf, isConnectionLost, isNoGateway, noGateway, timedOut } from "./failure.js";
import type { CallOptions, ConnectOptions } from "./options.js";

/** One entry of a generated service definition, such as `NodeServiceService.getNode`. */
type Method<Request, Reply> = Pick<
  MethodDefinition<Request, Reply>,
  "path" | "requestSerialize" | "responseDeserialize"
>;

/** The same method, with its replies left as bytes for the caller to decode. */
export function undecoded<Request>({
  path,
  requestSerialize,
}: Method<Request, unknown>): Method<Request, Buffer> {
  return { path, requestSerialize, responseDeserialize: (bytes) => bytes };
}

/** What the connections to several workspaces of one gateway share. */
interface Link {
  readonly client: Client;
  /** One for each call or pause in progress, so that closing can end them. */
  readonly running: Set<CallScope>;
  closed: boolean;
}

/** What a call starts with. */
interface Prepared {
  readonly client: Client;
  readonly metadata: Metadata;
  readonly limits: { readonly deadline: number };
}

const DEFAULT_CONNECT_TIMEOUT = 5000;
const DEFAULT_RETRIES = 3;
const RETRY_PAUSES = { first: 100, longest: 2000 };

/** Makes calls for every service of the client. All that it throws is a GraftwayError. */
export class Connection {
  // Truly private, so that printing a client shows no token or key.
  readonly #options: ConnectOptions;
  readonly #link: Link;

  private constructor(
    readonly address: string,
    /** For the `workspace` field of requests. */
    readonly workspace: string,
    options: ConnectOptions,
    link: Link,
  ) {
    this.#options = options;
    this.#link = link;
  }

  static open(address: string, options: ConnectOptions): Connection {
    const target = checkAddress(address);
    const link: Link = { client: openChannel(target, options), running: new Set(), closed: false };
    return new Connection(target, options.workspace ?? "", options, link);
  }

  inWorkspace(workspace: string): Connection {
    return new Connection(this.address, workspace, this.#options, this.#link);
  }

  /** Calls once. */
  call<Request, Reply>(
    { path, requestSerialize, responseDeserialize }: Method<Request, Reply>,
    request: Request,
    { signal, timeout = this.#options.timeout }: CallOptions = {},
  ): Promise<Reply> {
    return this.awaitReply<Reply>({ signal, timeout }, ({ client, metadata, limits }, done) =>
      client.makeUnaryRequest(path, requestSerialize, responseDeserialize, request, metadata, limits, done),
    );
  }

  /** Calls again if the connection fails. Only for a request that does no harm if it arrives twice. */
  callWithRetry<Request, Reply>(
    method: Method<Request, Reply>,
    request: Request,
    options: CallOptions = {},
  ): Promise<Reply> {
    return this.retrying(() => this.call(method, request, options), options.signal);
  }

  /** A server stream. It starts at the first `next`, and leaving the loop cancels it. */
  async *stream<Request, Reply>(
    { path, requestSerialize, responseDeserialize }: Method<Request, Reply>,
    request: Request,
    { signal, timeout }: CallOptions = {},
  ): AsyncGenerator<Reply, void, undefined> {
    const scope = this.scope(signal);
    let cancel: (() => void) | undefined;
    try {
      const { client, metadata, limits } = await this.prepare(scope, timeout);
      const call = client.makeServerStreamRequest(
        path,
        requestSerialize,
        responseDeserialize,
        request,
        metadata,
        limits,
      );
      cancel = () => call.cancel();
      scope.onAbort(cancel);
      // Cancelling emits an error after the loop below has stopped listening.
      call.on("error", () => undefined);

      const replies: AsyncIterable<Reply> = call;
      for await (const reply of replies) {
        scope.throwIfAborted();
        yield reply;
      }
    } catch (error) {
      throw this.explain(error, scope);
    } finally {
      cancel?.();
      scope.leave();
    }
  }

  /** A client stream, never retried. If `requests` throws, the call is cancelled, not ended. */
  upload<Request, Reply>(
    { path, requestSerialize, responseDeserialize }: Method<Request, Reply>,
    requests: AsyncIterable<Request>,
    options: CallOptions = {},
  ): Promise<Reply> {
    return this.awaitReply<Reply>(options, ({ client, metadata, limits }, done) => {
      const call = client.makeClientStreamRequest(
        path,
        requestSerialize,
        responseDeserialize,
        metadata,
        limits,
        done,
      );
      sendAll(requests, call).catch((error: unknown) => {
        done(toError(error, "cancelled"));
        call.cancel();
      });
      return call;
    });
  }

  /** Repeats `attempt` after failures of the connection. What the gateway itself answered is final. */
  async retrying<T>(attempt: () => Promise<T>, signal?: AbortSignal): Promise<T> {
    const { retries = DEFAULT_RETRIES } = this.#options;
    let lost: GraftwayError | undefined;
    for (let failures = 0; ; failures++) {
      const started = Date.now();
      try {
        return await attempt();
      } catch (error) {
        if (isConnectionLost(error)) lost = error;
        else if (!isNoGateway(error)) throw error;

        // A loss is reported before later refusals, because its request may have been applied.
        const wasSilent = isNoGateway(error) && Date.now() - started >= this.connectTimeout;
        if (failures >= retries || wasSilent) throw lost ?? error;
      }
      await this.pause(failures, signal);
    }
  }

  /** Waits longer after each failure, and by a random share so that clients do not return all at once. */
  async pause(failures: number, signal?: AbortSignal): Promise<void> {
    const longest = backOff(failures, RETRY_PAUSES);
    const scope = this.scope(signal);
    try {
      const stop = new AbortController();
      scope.onAbort(() => stop.abort());
      await sleep(longest * (0.75 + Math.random() / 4), undefined, { signal: stop.signal });
    } catch (error) {
      throw this.explain(error, scope);
    } finally {
      scope.leave();
    }
  }

  get closed(): boolean {
    return this.#link.closed;
  }

  /** Cancels the calls in progress, of every workspace. */
  close(): void {
    this.#link.closed = true;
    for (const scope of this.#link.running) scope.abort();
    this.#link.client.close();
  }

  private get connectTimeout(): number {
    return this.#options.connectTimeout ?? DEFAULT_CONNECT_TIMEOUT;
  }

  private scope(outer: AbortSignal | undefined): CallScope {
    const scope = new CallScope(this.#link.running, outer);
    if (this.closed) scope.abort();
    return scope;
  }

  private async awaitReply<Reply>(
    { signal, timeout }: CallOptions,
    start: (prepared: Prepared, done: (error: Error | null, reply?: Reply) => void) => { cancel(): void },
  ): Promise<Reply> {
    const scope = this.scope(signal);
    try {
      const prepared = await this.prepare(scope, timeout);
      return await new Promise<Reply>((resolve, reject) => {
        const call = start(prepared, (error, reply) => {
          if (reply !== undefined) resolve(reply);
          else reject(error ?? new GraftwayError("internal", "The gateway ended the call without a reply."));
        });
        scope.onAbort(() => call.cancel());
      });
    } catch (error) {
      throw this.explain(error, scope);
    } finally {
      scope.leave();
    }
  }

  private async prepare(scope: CallScope, timeout = Infinity): Promise<Prepared> {
    const { client } = this.#link;
    const deadline = Date.now() + timeout;
    const metadata = await credentialsOf(this.#options);

    const settled = await settles(client, Math.min(deadline, Date.now() + this.connectTimeout), scope);
    scope.throwIfAborted();
    if (settled) return { client, metadata, limits: { deadline } };

    if (Date.now() >= deadline) throw timedOut(this.address);
    throw noGateway(this.address, `it stayed silent for ${this.connectTimeout / 1000} s`);
  }

  private explain(error: unknown, scope: CallScope): GraftwayError {
    if (!scope.isAborted) return failureOf(error, this.address, Boolean(this.#options.tls));
    if (this.closed) return new GraftwayError("cancelled", "The client is closed.");
    return toError(scope.reason, "cancelled");
  }
}
