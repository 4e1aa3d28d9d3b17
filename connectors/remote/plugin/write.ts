import * as wire from "../../../proto/gen/graftway/v1/connector_service.js";
import { batchToWire, uploadsOf } from "../../sdk/serve/batches.js";
import { documentFromWire, pathFromWire } from "../../sdk/serve/documents.js";
import { chunksOf } from "../../sdk/serve/protocol.js";
import type { Binary, WriteOperation, WriteResult } from "../../sdk/index.js";
import type { Exchange } from "./channel.js";
import type { Plugin } from "./plugin.js";

type Writing = Exchange<wire.WriteRequest, wire.WriteResponse>;

export async function writeTo(
  plugin: Plugin,
  operations: readonly WriteOperation[],
  signal: AbortSignal,
): Promise<WriteResult[] | undefined> {
  const batch: wire.WriteRequest = { part: { $case: "batch", value: batchToWire(operations) } };
  const unsent = operations.map((operation) => new Map(uploadsOf(operation)));
  const [exchange, first] = await plugin.exchange(wire.ConnectorServiceService.write, batch, signal);

  try {
    let part = first?.part;
    while (part?.$case === "want") {
      const { operation, property } = part.value;
      const binary = unsent[operation]?.get(property);
      if (!binary) throw plugin.fault("It asked for an upload that the batch lacks, or for one twice.");

      unsent[operation]?.delete(property);
      part = (await upload(exchange, binary))?.part;
    }
    if (!part) throw plugin.fault('A write ended without "done".');

    const { results } = part.value;
    return results.length === 0 ? undefined : plugin.decoded(() => results.map(resultFromWire));
  } finally {
    exchange.cancel();
  }
}

/** Sends an upload, and gives the plugin's next message. The plugin may fail the call half way. */
async function upload(exchange: Writing, binary: Binary): Promise<wire.WriteResponse | undefined> {
  const reply = exchange.receive();
  // It is awaited below, unless the upload itself fails first.
  reply.catch(() => undefined);

  try {
    for await (const chunk of chunksOf(binary.bytes())) {
      await exchange.send({ part: { $case: "data", value: chunk } });
    }
    await exchange.send({ part: { $case: "end", value: {} } });
  } catch (error) {
    if (error !== exchange.ended.reason) throw error;
  }
  return reply;
}

function resultFromWire({ path, document }: wire.WriteResult): WriteResult {
  return { path: path ? pathFromWire(path) : undefined, document: document && documentFromWire(document) };
}
