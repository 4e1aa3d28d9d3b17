import { MongoClient } from "mongodb";
import { afterAll, expect, it, onTestFinished } from "vitest";
import { testGateway } from "../../support/gateway.js";
import { startMongo } from "../../support/mongo.js";
import { times } from "./setup.ts";

const mongo = await startMongo();
const driver = new MongoClient(mongo.uri);
afterAll(() => driver.close().then(() => mongo.close()));

const SIZE = 600;

/** The reads that a commit sends to the store, from a gateway that has cached none. */
async function readsOf(name, operations) {
  const config = { store: mongo.uriOf(name) };
  const filling = await testGateway(config);
  await filling.client.commit(
    times(SIZE, (i) => ({ op: "create", path: `/f${i % 20}/n${i}`, parents: true })),
  );
  await filling.close();

  const { client, close } = await testGateway(config);
  onTestFinished(close);
  const db = driver.db(name);
  await db.command({ profile: 1, filter: { op: "query", ns: `${name}.graftway.records` } });
  await client.commit(operations);
  await db.command({ profile: 0 });

  return db.collection("system.profile").countDocuments();
}

it.each([
  ["creates", (i) => ({ op: "create", path: `/f${i % 20}/n${i}-new` })],
  ["updates", (i) => ({ op: "update", path: `/f${i % 20}/n${i}`, set: { i } })],
])("reads a MongoDB store a few times for hundreds of %s", async (name, operationOf) => {
  const reads = await readsOf(name, times(SIZE, operationOf));
  expect(reads).toBeGreaterThan(0);
  expect(reads).toBeLessThan(SIZE / 10);
});
