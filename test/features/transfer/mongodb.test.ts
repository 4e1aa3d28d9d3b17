import { Decimal128, Long, ObjectId } from "mongodb";
import { expect, it } from "vitest";
import { open, useMongo } from "../../support/setup.js";
import { exported, namesIn, node, property, referenceable } from "./files.js";

const mongo = useMongo();

it.each(["system", "json"])("carries a collection's documents to another as %s", async (view) => {
  const { db, source } = mongo.database();
  const documents = [
    { _id: new ObjectId(), price: Decimal128.fromString("1.10"), big: Long.MAX_VALUE, none: null },
    { _id: new ObjectId(), owner: { id: new ObjectId(), tags: ["a", 1] }, at: new Date(0) },
  ];
  await db.collection("orders").insertMany(documents);
  const { client } = await open({ shop: source });

  await client.import("/shop", await exported(client, "/shop/orders", { view }), { name: "copy" });
  expect(await db.collection("copy").find().sort({ _id: 1 }).toArray()).toEqual(documents);
});

it("imports into an own tree that is stored in MongoDB", async () => {
  const { client } = await open({}, { store: mongo.database().source.options.uri });
  const file = node("top", property("to", "Reference", "id"), referenceable("target", "id"));

  await client.import("/", file);
  await client.import("/", file, { name: "copy" });
  await client.import("/", await exported(client, "/top"), { uuidClash: "replace" });

  expect(await namesIn(client, "/")).toEqual(["top", "copy"]);
  expect(String((await client.get("/copy")).properties.to)).toBe((await client.get("/copy/target")).key);
});
