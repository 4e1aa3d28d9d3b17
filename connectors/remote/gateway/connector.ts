import { connect, type GraftwayClient } from "../../../clients/typescript/client.js";
import type { ConnectOptions } from "../../../clients/typescript/options.js";
import { hasKind, messageOf, toError } from "../../../model/error.js";
import {
  type ByteRange,
  type Bytes,
  type Connector,
  type Document,
  GraftwayError,
  type Page,
  type PageRequest,
  Path,
  type Scope,
  type WatchListener,
  type WriteOperation,
  type WriteResult,
} from "../../sdk/index.js";
import { Subtree } from "./subtree.js";
import { GatewayWriter } from "./writer.js";

export function mountGateway(
  address: string,
  { path = "/", ...options }: ConnectOptions & { readonly path?: string },
  source: string,
): Connector {
  const subtree = new Subtree(Path.parse(path).canonicalize(), source);
  // The gateway that mounts this source has its own retries.
  return new GatewayConnector(connect(address, { ...options, retries: 0 }), subtree);
}

/** A subtree of another gateway, through its ordinary client. That gateway's keys are the ids. */
class GatewayConnector implements Connector {
  readonly #writer: GatewayWriter;

  constructor(
    private readonly client: GraftwayClient,
    private readonly subtree: Subtree,
  ) {
    this.#writer = new GatewayWriter(client, subtree);
  }

  async get(path: Path, signal: AbortSignal): Promise<Document | undefined> {
    const node = await this.client.get(this.subtree.outer(path), fresh(signal)).catch(absentOrThrow);
    return node && this.subtree.document(node);
  }

  async getMany(paths: readonly Path[], signal: AbortSignal): Promise<(Document | undefined)[]> {
    const targets = paths.map((path) => this.subtree.outer(path));
    const found = await this.client.getMany(targets, fresh(signal)).catch(rethrow);
    return found.map((item) => {
      if (!(item instanceof GraftwayError)) return this.subtree.document(item);
      if (item.kind !== "not-found") rethrow(item);
      return undefined;
    });
  }

  async list(path: Path, { limit, token }: PageRequest, signal: AbortSignal): Promise<Page | undefined> {
    const options = { ...fresh(signal), pageSize: limit, pageToken: token };
    const page = await this.client.page(this.subtree.outer(path), options).catch(absentOrThrow);
    if (!page) return undefined;

    const children = page.nodes.map((node) => {
      return { ...this.subtree.document(node), name: node.name, index: Path.parse(node.path).index };
    });
    return { children, next: page.nextPageToken };
  }

  async locate(key: string, signal: AbortSignal): Promise<Path | undefined> {
    const node = await this.client
      .get({ key }, { ...fresh(signal), whole: false })
      .catch((error: unknown) => {
        if (!hasKind(error, "invalid", "not-found")) rethrow(error);
        return undefined;
      });
    return node && this.subtree.inner(node.path);
  }

  read(path: Path, property: string, range: ByteRange, signal: AbortSignal): Promise<Bytes | undefined> {
    return this.client
      .read(this.subtree.outer(path), { ...range, property, signal })
      .catch((error: unknown) => {
        const lacksProperty = error instanceof GraftwayError && error.reason === "NO_SUCH_PROPERTY";
        if (!lacksProperty && !hasKind(error, "not-found")) rethrow(error);
        return undefined;
      });
  }

  write(operations: readonly WriteOperation[], signal: AbortSignal): Promise<WriteResult[]> {
    return this.#writer.write(operations, signal).catch(rethrow);
  }

  isAtomic(operations: readonly WriteOperation[]): Promise<boolean> {
    return this.#writer.isAtomic(operations).catch(rethrow);
  }

  async watch({ path, depth }: Scope, listener: WatchListener, outer: AbortSignal): Promise<void> {
    const cutOff = new AbortController();
    const signal = AbortSignal.any([outer, cutOff.signal]);
    // The gateway here must know that it is blind, so the client is not left to reconnect quietly.
    const onDisconnect = (error: GraftwayError): void => cutOff.abort(error);
    const events = this.client.watch(this.subtree.outer(path), { depth, signal, onDisconnect });

    /** Passes changes on, up to a `ready` event. */
    const forward = async (): Promise<void> => {
      while (true) {
        const next = await events.next().catch(rethrow);
        if (next.done) throw toError(signal.reason ?? "The watch has ended.", "unavailable");

        const change = this.subtree.change(next.value);
        if (!change) return;
        listener.change(change);
      }
    };
    const follow = async (): Promise<never> => {
      while (true) await forward();
    };

    await forward();
    follow().catch((error: unknown) => {
      if (!outer.aborted) listener.fail(error);
    });
  }

  close(): void {
    this.client.close();
  }
}

/** This gateway has a cache of its own, whose TTL and `max_age` would mean nothing on top of another. */
function fresh(signal: AbortSignal) {
  return { signal, exact: true, maxAge: 0 };
}

/** A refused token is this gateway's trouble: its client must not be told that its own is wrong. */
function rethrow(error: unknown): never {
  if (!hasKind(error, "unauthenticated")) throw error;
  throw new GraftwayError("unavailable", `The other gateway refused the option "token": ${messageOf(error)}`);
}

function absentOrThrow(error: unknown): undefined {
  if (!hasKind(error, "not-found")) rethrow(error);
  return undefined;
}
