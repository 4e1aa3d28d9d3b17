import { promisify } from "node:util";
import { credentials, makeClientConstructor } from "@grpc/grpc-js";
import { service } from "grpc-health-check";
import { expect, it, onTestFinished } from "vitest";
import { testGateway } from "../../support/gateway.js";
import { startMongo } from "../../support/mongo.js";
import { httpCall } from "./requests.js";

it("is alive but not ready while its store is lost, by HTTP and by gRPC, and asks no token for that", async () => {
  const mongo = await startMongo({ members: 1 });
  onTestFinished(() => mongo.close());
  const { gateway, close } = await testGateway({ store: mongo.uriOf("store"), http: undefined, access: {} });
  onTestFinished(close);
  const health = new (makeClientConstructor(service, "Health"))(
    gateway.address,
    credentials.createInsecure(),
  );
  onTestFinished(() => health.close());

  const state = async () => [
    (await httpCall(gateway.httpAddress, "/healthz")).status,
    (await httpCall(gateway.httpAddress, "/readyz")).status,
    (await promisify(health.check).call(health, { service: "" })).status,
  ];
  const becomes = (expected) => expect.poll(state, { timeout: 60_000, interval: 100 }).toEqual(expected);

  await becomes([200, 200, "SERVING"]);
  await mongo.kill();
  await becomes([200, 503, "NOT_SERVING"]);
  await mongo.start();
  await becomes([200, 200, "SERVING"]);
});
