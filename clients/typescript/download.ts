import { Readable } from "node:stream";
import { GraftwayError, toError } from "../../model/error.js";
import { durationToWire } from "../../proto/convert/time.js";
import {
  NodeServiceService as NodeService,
  type ReadBinaryRequest,
  type ReadBinaryResponse,
} from "../../proto/gen/graftway/v1/node_service.js";
import type { Connection } from "./connection.js";
import { isConnectionLost } from "./failure.js";
import type { CallOptions } from "./options.js";
import { checkCount, type Target, targetOf } from "./values.js";

export interface DownloadOptions extends CallOptions {
  /** Default: `jcr:data`. */
  readonly property?: string;
  /** The first byte wanted. */
  readonly offset?: number;
  /** The most bytes wanted. Default: all the rest. */
  readonly length?: number;
  /** Accept a small file from the cache alone, if it was checked no longer ago, in milliseconds. Default: ask the source. */
  readonly maxAge?: number;
}

/** Bytes on their way from the gateway. If the connection drops, it goes on where it was. */
export class Download extends Readable {
  /** Of the whole value, whatever range is read. Absent where the source does not know it. */
  readonly size?: number;
  readonly mimeType: string;
  readonly etag: string;

  private constructor(
    first: ReadBinaryResponse,
    private readonly chunks: AsyncIterator<Uint8Array, void>,
    private readonly stop: AbortController,
  ) {
    super();
    this.size = first.size === undefined ? undefined : Number(first.size);
    this.mimeType = first.mimeType;
    this.etag = first.etag;
  }

  static async open(connection: Connection, target: Target, options: DownloadOptions): Promise<Download> {
    const { property = "", offset = 0, length, maxAge, timeout } = options;
    const request = {
      target: targetOf(target),
      workspace: connection.workspace,
      property,
      offset: BigInt(checkCount(offset, "offset")),
      length: length === undefined ? undefined : BigInt(checkCount(length, "length")),
      maxAge: maxAge === undefined ? undefined : durationToWire(maxAge),
    };
    const stop = new AbortController();
    const signal = options.signal ? AbortSignal.any([options.signal, stop.signal]) : stop.signal;

    const opened = await start(connection, request, { signal, timeout });
    return new Download(opened.first, resuming(connection, request, opened, { signal, timeout }), stop);
  }

  override _read(): void {
    this.chunks.next().then(
      ({ done, value }) => this.push(done ? null : value),
      (error: unknown) => this.destroy(toError(error)),
    );
  }

  override _destroy(error: Error | null, callback: (error: Error | null) => void): void {
    this.stop.abort();
    callback(error);
  }

  declare [Symbol.asyncIterator]: () => NodeJS.AsyncIterator<Buffer>;
}

interface Opened {
  readonly first: ReadBinaryResponse;
  readonly rest: AsyncGenerator<ReadBinaryResponse, void>;
}

function start(connection: Connection, request: ReadBinaryRequest, options: CallOptions): Promise<Opened> {
  return connection.retrying(async () => {
    const rest = connection.stream(NodeService.readBinary, request, options);
    const { done, value } = await rest.next();
    if (done) throw new GraftwayError("internal", "The gateway ended a download before its first message.");
    return { first: value, rest };
  }, options.signal);
}

/** Never yields an empty chunk, after which a Readable would ask for no more. */
async function* resuming(
  connection: Connection,
  request: ReadBinaryRequest,
  opened: Opened,
  options: CallOptions,
): AsyncGenerator<Uint8Array, void> {
  const { etag } = opened.first;
  let { first, rest } = opened;
  let received = 0n;

  while (true) {
    const before = received;
    try {
      received += BigInt(first.data.length);
      if (first.data.length > 0) yield first.data;

      for await (const { data } of rest) {
        received += BigInt(data.length);
        if (data.length > 0) yield data;
      }
      return;
    } catch (error) {
      // Without progress, or an etag to show that the bytes are the same, trying again is no use.
      if (!isConnectionLost(error) || received === before || etag === "") throw error;
    }

    const length = request.length === undefined ? undefined : request.length - received;
    ({ first, rest } = await start(
      connection,
      { ...request, offset: request.offset + received, length },
      options,
    ));
    if (first.etag !== etag) {
      throw new GraftwayError(
        "conflict",
        "The bytes changed while the download was cut off. Read them again.",
      );
    }
  }
}
