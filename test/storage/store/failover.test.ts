import { expect, it, onTestFinished } from "vitest";
import { startMongo } from "../../support/mongo.ts";
import { openForTest } from "./folders.ts";
import { count, increment } from "./suite.ts";

it("neither loses, repeats nor fails a commit when MongoDB's primary is killed", async () => {
  const mongo = await startMongo({ members: 3 });
  onTestFinished(() => mongo.close());
  const stores = await Promise.all([openForTest(mongo.uriOf("store")), openForTest(mongo.uriOf("store"))]);

  const seen: number[] = [];
  let goal = Infinity;
  const client = async (store) => {
    while (seen.length < goal) seen.push(await increment(store));
  };
  const clients = Promise.all([...stores, ...stores].map(client));

  await expect.poll(() => seen.length).toBeGreaterThan(20);
  await (await mongo.primary()).kill();
  goal = seen.length + 20;
  await clients;

  expect(seen.sort((a, b) => a - b)).toEqual(seen.map((_, i) => i + 1));
  expect(await Promise.all(stores.map(count))).toEqual([seen.length, seen.length]);
});
