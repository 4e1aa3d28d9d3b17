import { fileURLToPath } from "node:url";
import { credentials, loadPackageDefinition } from "@grpc/grpc-js";
import { loadSync } from "@grpc/proto-loader";
import { onTestFinished } from "vitest";

const PROTOS = fileURLToPath(new URL("../../proto", import.meta.url));

/** A client made from a proto file alone, with gRPC's default limits. `call` makes a unary call. */
export function stubOf(
  address,
  file = "graftway/v1/node_service.proto",
  service = "graftway.v1.NodeService",
) {
  const definition = loadSync(file, { includeDirs: [PROTOS], longs: String, enums: String });
  const Service = service.split(".").reduce((scope, name) => scope[name], loadPackageDefinition(definition));
  const stub = new Service(address, credentials.createInsecure());
  onTestFinished(() => stub.close());

  const call = (method, request) =>
    new Promise((resolve, reject) =>
      stub[method](request, (error, reply) => (error ? reject(error) : resolve(reply))),
    );
  return { stub, call };
}
