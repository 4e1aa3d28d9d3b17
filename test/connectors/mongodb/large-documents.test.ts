import { BSON } from "mongodb";
import { expect, it } from "vitest";
import { rootOf } from "../../../connectors/mongodb/bson/element.js";
import { readProperties } from "../../../connectors/mongodb/bson/read.js";
import { SteppedReader } from "../../../connectors/mongodb/bson/stepped-reader.js";
import { atOnce } from "../../../model/async/steps.js";
import { all, open, useMongo } from "../../support/setup.js";

const mongo = useMongo();
const objects = (count) => Array.from({ length: count }, (_, id) => ({ id, tag: "small" }));
const pausesIn = (bytes, hints) => [...new SteppedReader(hints).read(bytes)].length;

it("reads a large document in many steps, to the same values", () => {
  const items = objects(20_000);
  const bytes = Buffer.from(BSON.serialize({ a: 1, deep: { list: [2, items], wide: { ...items } }, z: "z" }));

  expect(atOnce(new SteppedReader().read(bytes)).properties).toEqual(readProperties(rootOf(bytes)));
  expect(pausesIn(bytes, {})).toBeGreaterThan(8);
});

it("converts nothing that is not wanted, or that no reply has room for", () => {
  const bytes = Buffer.from(BSON.serialize({ a: 1, items: objects(40_000), z: 2 }));
  const read = (hints) => atOnce(new SteppedReader(hints).read(bytes));

  expect(read({ maxPropertySize: 1000 })).toEqual({ properties: { a: 1, z: 2 }, omitted: ["items"] });
  expect(read({ maxPropertySize: 1000, properties: ["z"] })).toEqual({ properties: { z: 2 } });
  expect(pausesIn(bytes, { properties: ["z"] })).toBeLessThan(2);
});

it("lists and walks a document that is too large for a reply, and still gives all of it", async () => {
  const { db, source } = mongo.database();
  const items = Array.from({ length: 5000 }, () => "x".repeat(1000));
  await db.collection("c").insertMany([
    { _id: "large", n: 1, items },
    { _id: "small", n: 2 },
  ]);
  const { client } = await open({ db: source });
  const { etag } = await client.get("/db/c/large", { whole: false });

  for (const method of ["list", "list", "walk"]) {
    const [cut, small] = await all(client[method]("/db/c", { whole: false }));
    expect([cut.etag, cut.omittedProperties, cut.properties.n]).toEqual([etag, ["items"], 1]);
    expect(small.omittedProperties).toEqual([]);
    expect((await all(client[method]("/db/c")))[0].properties.items).toEqual(items);
  }

  const walked = async (properties) =>
    (await all(client.walk("/db/c", { properties, batchSize: 1 }))).map((it) => [
      it.name,
      it.properties,
      it.etag,
    ]);
  expect((await walked(["n"]))[0]).toEqual(["large", { n: 1 }, etag]);
  expect(await walked([])).toEqual([
    ["large", {}, ""],
    ["small", {}, ""],
  ]);

  await client.copy("/db/c/large", "/copy");
  expect((await client.get("/copy")).properties.items).toEqual(items);
});
