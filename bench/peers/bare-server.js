// What the gateway is measured against: grpc-js, with as little behind it as will do the job.
//
//   bare-server.js PORT fixed BYTES | stream FILE | mongodb URI

import { createReadStream } from "node:fs";
import { pipeline } from "node:stream/promises";
import { Server, ServerCredentials, status } from "@grpc/grpc-js";
import { Node } from "../../dist/proto/gen/graftway/v1/node.js";
import { NodeServiceService } from "../../dist/proto/gen/graftway/v1/node_service.js";

const { getNode, readBinary } = NodeServiceService;
const BLANK_NODE = Node.decode(Buffer.alloc(0));
const asItIs = (bytes) => bytes;

const MODES = {
  /** It neither decodes the request nor encodes the reply. */
  fixed(server, size) {
    const reply = Buffer.alloc(Number(size), "x");
    server.register(getNode.path, (_, respond) => respond(null, reply), asItIs, asItIs, "unary");
  },

  stream(server, file) {
    async function* messages(chunks) {
      for await (const data of chunks) yield { data, mimeType: "", etag: "" };
    }
    const send = (call) => pipeline(createReadStream(file, { highWaterMark: 2 ** 18 }), messages, call);
    server.addService({ readBinary }, { readBinary: send });
  },

  async mongodb(server, uri) {
    const { MongoClient } = await import("mongodb");
    const orders = new MongoClient(uri).db().collection("orders");

    async function find({ request: { target } }, respond) {
      const name = target.value.slice(target.value.lastIndexOf("/") + 1);
      const document = await orders.findOne({ _id: name });
      if (!document) return respond({ code: status.NOT_FOUND });

      const properties = new Map([["text", { kind: { $case: "stringValue", value: document.text } }]]);
      respond(null, { node: { ...BLANK_NODE, path: target.value, name, properties }, cache: 0 });
    }
    server.addService({ getNode }, { getNode: find });
  },
};

const [port, mode, argument] = process.argv.slice(2);
const server = new Server({ "grpc.enable_channelz": 0 });
await MODES[mode](server, argument);
server.bindAsync(`127.0.0.1:${port}`, ServerCredentials.createInsecure(), (error) => {
  if (error) throw error;
});
