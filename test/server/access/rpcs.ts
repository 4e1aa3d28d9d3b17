import { readdirSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { Client, credentials, Metadata } from "@grpc/grpc-js";
import { loadSync } from "@grpc/proto-loader";

const PROTOS = fileURLToPath(new URL("../../../proto", import.meta.url));
const files = readdirSync(`${PROTOS}/graftway/v1`).map((name) => `graftway/v1/${name}`);

export const DEFINITIONS = loadSync(files, { includeDirs: [PROTOS], longs: String, enums: String });

/** Every RPC in the descriptors, less those that plugins serve. */
export const RPCS = Object.entries(DEFINITIONS)
  .filter(([name, definition]) => !definition.format && name !== "graftway.v1.ConnectorService")
  .flatMap(([, methods]) => Object.entries(methods).map(([name, method]) => ({ name, ...method })));

/** They never end by themselves, so they are cut off after their first message. */
const ENDLESS = ["Watch", "HoldLock"];

/** Makes any call from the descriptors alone. A request is a message, a list of them for an upload, or raw bytes. */
export function rawClient(address) {
  const client = new Client(address, credentials.createInsecure());

  function call(name, request, headers = {}) {
    const { path, requestSerialize, responseDeserialize } = RPCS.find((rpc) => rpc.name === name);
    const metadata = Metadata.fromHttp2Headers(headers);
    const serialize = (message) => (Buffer.isBuffer(message) ? message : requestSerialize(message));

    // On the wire, every kind of call is a stream both ways.
    const stream = client.makeBidiStreamRequest(path, serialize, responseDeserialize, metadata);
    const replies = [];
    stream.on("error", () => undefined);
    stream.on("data", (reply) => {
      if (ENDLESS.includes(name) && replies.length > 0) return;
      replies.push(reply);
      if (ENDLESS.includes(name)) stream.cancel();
    });
    for (const message of [request].flat()) stream.write(message);
    stream.end();

    return new Promise((resolve) => {
      stream.on("status", ({ code, details, metadata: trailers }) => {
        const isCutOff = ENDLESS.includes(name) && replies.length > 0;
        const answer = { code: isCutOff ? 0 : code, details: isCutOff ? "OK" : details, replies, trailers };
        setImmediate(resolve, answer);
      });
    });
  }
  return { call, close: () => client.close() };
}
