import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { MongoClient } from "mongodb";
import { afterAll, describe, expect, it } from "vitest";
import { FENCE } from "../../../gateway/storage/store/fence.ts";
import { startMongo } from "../../support/mongo.ts";
import { newFolder, openForTest } from "./folders.ts";
import { get, put } from "./suite.ts";

const mongo = await startMongo();
const client = new MongoClient(mongo.uri);
afterAll(() => client.close().then(() => mongo.close()));
let databases = 0;

function inFolder() {
  const location = newFolder();
  const marker = join(location, "graftway-store.json");
  return {
    location,
    markOld: () => writeFileSync(marker, '{"format":1}'),
    format: () => JSON.parse(readFileSync(marker, "utf8")).format,
  };
}

function inMongo() {
  const name = `old${databases++}`;
  const meta = client.db(name).collection("graftway.meta");
  return {
    location: mongo.uriOf(name),
    markOld: () => meta.updateOne({ _id: "head" }, { $set: { format: 1 } }),
    format: async () => (await meta.findOne({ _id: "head" })).format,
  };
}

describe.each([
  ["a folder", inFolder],
  ["MongoDB", inMongo],
])("a store of format 1 in %s", (_where, placeOf) => {
  async function oldStore() {
    const place = placeOf();
    const store = await openForTest(place.location);
    await put(store, "a", 1);
    await place.markOld();
    return { ...place, store };
  }

  it("is upgraded by whoever opens it first, and stops a gateway that still reads the old fence", async () => {
    const { location, store, format } = await oldStore();
    const opened = await Promise.all([openForTest(location), openForTest(location)]);

    expect([await format(), await get(opened[0], "a"), await get(opened[1], "a")]).toEqual([2, 1, 1]);
    await expect(store.read((snapshot) => snapshot.get(FENCE, "restore"))).rejects.toThrow(
      "Upgrade this gateway",
    );
  });

  it("opens after an upgrade that was cut off before its mark", async () => {
    const { location, markOld, format } = await oldStore();
    await openForTest(location);
    await markOld();

    expect([await get(await openForTest(location), "a"), await format()]).toEqual([1, 2]);
  });

  it("stays closed if it holds an unfinished restore", async () => {
    const { location, store } = await oldStore();
    await store.transact((transaction) => transaction.put(FENCE, "restore", "some restore"));

    await expect(get(await openForTest(location), "a")).rejects.toMatchObject({
      reason: "RESTORE_UNFINISHED",
    });
  });
});
