import { once } from "node:events";
import { GridFSBucket } from "mongodb";
import { expect, it, onTestFinished } from "vitest";
import { Path } from "../../../model/path.js";
import { IDS } from "./samples.js";
import { create, EVERYTHING, failCommand, openSource, useMongo } from "./source.js";

const test = useMongo();

/** `hears` waits for exactly these changes since it was last called. */
async function watch(source = test.source) {
  const heard = [];
  const controller = new AbortController();
  onTestFinished(() => controller.abort());

  const listener = {
    change: ({ type, path, from }) => heard.push([type, from, path].filter(Boolean).join(" ")),
    fail: (error) => heard.push(`failed: ${error.kind}`),
  };
  await source.connector.watch(EVERYTHING, listener, controller.signal);

  async function hears(...changes) {
    await expect.poll(() => heard).toEqual(changes);
    heard.length = 0;
  }
  return { hears, heard, controller };
}

it("closes its cursor when aborted", async () => {
  const openCursors = async () =>
    Number((await test.db.command({ serverStatus: 1 })).metrics.cursor.open.total);
  await expect.poll(openCursors).toBe(0);

  const { controller } = await watch();
  expect(await openCursors()).toBe(1);
  controller.abort();
  await expect.poll(openCursors).toBe(0);
});

it("reports a write made right after it is ready, and the collection that the write made", async () => {
  const { hears } = await watch();
  const orders = test.db.collection("orders");

  await orders.insertOne({ _id: "a" });
  await orders.updateOne({ _id: "a" }, { $set: { n: 1 } });
  await orders.replaceOne({ _id: "a" }, { n: 2 });
  await orders.deleteOne({ _id: "a" });
  await hears(
    "created /orders",
    "created /orders/a",
    "updated /orders/a",
    "updated /orders/a",
    "removed /orders/a",
  );
});

it("names every kind of _id as a listing does", async () => {
  const { hears } = await watch();
  await test.db.collection("ids").insertMany(
    IDS.map(([_id]) => ({ _id })),
    { forceServerObjectId: true },
  );
  await hears("created /ids", ...IDS.map(([, name]) => `created ${Path.of("ids", name)}`));
});

it("reports databases and collections as they come, move and go", async () => {
  const all = await openSource({ uri: test.mongo.uri });
  const { hears } = await watch(all);
  onTestFinished(all.close);
  const db = test.client.db("zoo");

  await db.collection("a").insertOne({ _id: 1 });
  await db.createCollection("b");
  await hears("created /zoo", "created /zoo/a", "created /zoo/a/~1", "created /zoo/b");

  await db.collection("a").rename("b", { dropTarget: true });
  await hears("removed /zoo/b", "moved /zoo/a /zoo/b");

  await db.collection("b").drop();
  await hears("removed /zoo/b", "removed /zoo");

  await all.write(create("/park"));
  await test.client.db("park").dropDatabase();
  await hears("created /park", "removed /park");
});

it("goes on after its database is dropped", async () => {
  const db = test.client.db("dropped");
  await db.createCollection("a");
  const source = await openSource({ uri: test.mongo.uriOf("dropped") });
  const { hears } = await watch(source);
  onTestFinished(source.close);

  await db.dropDatabase();
  await db.collection("a").insertOne({ _id: 1 });
  await hears("removed /a", "created /a", "created /a/~1");
});

it("reports GridFS files by name, those from before the watch too", async () => {
  const bucket = new GridFSBucket(test.db);
  const upload = (name, id) => once(bucket.openUploadStream(name, { id }).end("text"), "finish");
  await upload("early", 1);
  const { hears } = await watch();

  await upload("a/b", 2);
  await upload("a/b", 3);
  await bucket.delete(3);
  await hears("created /fs/~string:a%2Fb", "updated /fs/~string:a%2Fb", "updated /fs/~string:a%2Fb");

  await bucket.rename(1, "late");
  await test.db.collection("fs.files").updateOne({ _id: 1 }, { $set: { metadata: {} } });
  await bucket.delete(1);
  await hears("moved /fs/early /fs/late", "updated /fs/late", "removed /fs/late");
});

it("reports a bucket as it appears, moves and goes, and never its halves", async () => {
  const { hears } = await watch();
  await test.source.write(create("/photos", { "mongo:kind": "bucket" }));
  await hears("created /photos");

  for (const half of ["files", "chunks"]) await test.db.renameCollection(`photos.${half}`, `old.${half}`);
  await hears("moved /photos /old");

  await new GridFSBucket(test.db, { bucketName: "old" }).drop();
  await hears("removed /old");
});

it("reports a collection that is only named like half a bucket", async () => {
  const { hears } = await watch();
  await test.db.collection("text.chunks").insertOne({ _id: "a" });
  await hears("created /text.chunks", "created /text.chunks/a");
});

it("survives an event of over 16 MB", async () => {
  const large = test.db.collection("large");
  await large.insertOne({ _id: 1 });
  const { hears } = await watch();

  // The event holds the whole document, and more.
  await large.replaceOne({ _id: 1 }, { text: "y".repeat(2 ** 24 - 100) });
  await hears("updated /large/~1");
});

it("resets when history is lost, and goes on", async () => {
  await test.db.createCollection("lost");
  const { hears } = await watch();

  await failCommand(test.client, ["getMore"], { errorCode: 286 });
  await hears("reset /");
  await test.db.collection("lost").insertOne({ _id: 1 });
  await hears("created /lost/~1");
});

it("misses nothing across a broken connection", async () => {
  await test.db.createCollection("broken");
  const { hears } = await watch();

  await failCommand(test.client, ["getMore"], { closeConnection: true });
  for (const _id of [1, 2, 3]) await test.db.collection("broken").insertOne({ _id });
  await hears("created /broken/~1", "created /broken/~2", "created /broken/~3");
});

it("says so when it cannot go on", async () => {
  const { hears } = await watch();
  await failCommand(test.client, ["getMore"], { errorCode: 1 });
  await hears("failed: unavailable");
});
