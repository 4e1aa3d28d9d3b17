import { rmSync } from "node:fs";
import { MongoClient } from "mongodb";
import { expect, it, onTestFinished } from "vitest";
import { runCli } from "../../support/cli.js";
import { testGateway } from "../../support/gateway.js";
import { startMongo } from "../../support/mongo.js";
import { CSV_RULE, propertiesAt, sequencerFolder } from "./folder.js";

const QUERY = `
  SELECT o.customer, p.price FROM [/shop/orders] AS o JOIN [table:row] AS p ON o.sku = p.sku
  WHERE ISDESCENDANTNODE(p, '/derived') ORDER BY o.customer`;

it("joins a CSV file in a folder to a MongoDB collection, through an edit and a deletion", async () => {
  const mongo = await startMongo({ members: 0 });
  onTestFinished(() => mongo.close());
  const driver = new MongoClient(mongo.uri);
  await driver
    .db("shop")
    .collection("orders")
    .insertMany([
      { customer: "a", sku: "007" },
      { customer: "b", sku: "7" },
    ]);
  await driver.close();

  const folder = sequencerFolder();
  const config = folder.config([CSV_RULE]);
  config.sources.shop = { connector: "mongodb", options: { uri: mongo.uri, database: "shop" } };
  config.projections.push({ source: "shop" });
  const { client, address, close } = await testGateway(config, { directory: folder.directory });
  onTestFinished(() => close().then(folder.remove));

  async function rowsOnceThereAre(rowCount) {
    await expect
      .poll(async () => (await propertiesAt(client, "/derived/prices.csv"))?.rowCount)
      .toBe(rowCount);
    const { code, json } = await runCli(["query", QUERY, "--json"], { server: address });
    expect(code).toBe(0);
    return json;
  }

  folder.save("prices.csv", "sku;price\n007;1,50\n");
  expect(await rowsOnceThereAre(1)).toEqual([{ customer: "a", price: "1.50" }]);

  folder.save("prices.csv", "sku;price\n007;2,00\n7;0,25\n");
  expect(await rowsOnceThereAre(2)).toEqual([
    { customer: "a", price: "2.00" },
    { customer: "b", price: "0.25" },
  ]);

  rmSync(folder.at("docs/prices.csv"));
  expect(await rowsOnceThereAre(undefined)).toEqual([]);
});
