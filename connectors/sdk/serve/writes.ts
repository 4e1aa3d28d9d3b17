import type { Readable } from "node:stream";
import { GraftwayError } from "../../../model/error.js";
import type * as wire from "../../../proto/gen/graftway/v1/connector_service.js";
import { batchFromWire } from "./batches.js";
import { documentToWire } from "./documents.js";
import type { ServedSource } from "./served-source.js";
import type { Reply } from "./streams.js";

type Requests = AsyncIterator<wire.WriteRequest, undefined>;

export async function serveWrite(
  source: ServedSource,
  call: Readable,
  reply: Reply<wire.WriteResponse>,
  signal: AbortSignal,
): Promise<void> {
  const requests: Requests = call.iterator({ destroyOnReturn: false });
  const first = (await requests.next()).value?.part;
  if (first?.$case !== "batch") throw new GraftwayError("invalid", "A write must begin with its batch.");

  const uploads = new Uploads(requests, reply);
  const operations = batchFromWire(first.value, (upload) => uploads.fetch(upload));
  const written = await source.method("write")(operations, signal);

  const results = written.map(({ path, document }) => {
    return { path: path.toString(), document: document && documentToWire(document) };
  });
  await reply({ part: { $case: "done", value: { results } } });
}

/** Fetches the uploads of one write as the connector opens them. They share a stream, so they take turns. */
class Uploads {
  #lastTurn = Promise.resolve();
  #isArriving = false;

  constructor(
    private readonly requests: Requests,
    private readonly reply: Reply<wire.WriteResponse>,
  ) {}

  async *fetch(upload: wire.UploadRef): AsyncGenerator<Uint8Array> {
    const turnBefore = this.#lastTurn;
    let endTurn: (() => void) | undefined;
    this.#lastTurn = new Promise((resolve) => (endTurn = resolve));

    try {
      await turnBefore;
      // The connector may have left the upload before this one half read.
      while (this.#isArriving) await this.#nextChunk();

      await this.reply({ part: { $case: "want", value: upload } });
      this.#isArriving = true;
      for (let chunk = await this.#nextChunk(); chunk; chunk = await this.#nextChunk()) yield chunk;
    } finally {
      endTurn?.();
    }
  }

  async #nextChunk(): Promise<Uint8Array | undefined> {
    const next = await this.requests.next().catch(() => undefined);
    const part = next?.value?.part;
    if (part?.$case === "data") return part.value;
    if (part?.$case !== "end") throw new GraftwayError("cancelled", "The upload was cut off.");

    this.#isArriving = false;
    return undefined;
  }
}
