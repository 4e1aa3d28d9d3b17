import { randomBytes } from "node:crypto";
import { Collection, GridFSBucket, MongoClient } from "mongodb";
import { afterAll, beforeAll, describe, expect, it, onTestFinished, vi } from "vitest";
import { DiskCache } from "../../../gateway/storage/store/mongodb/disk-cache.ts";
import { startMongo, type TestMongo } from "../../support/mongo.ts";
import { bytesOf, openForTest, piecesOf } from "./folders.ts";
import { count, get, increment, put, ROWS, storeSuite } from "./suite.ts";

let mongo: TestMongo;
let client: MongoClient;
let databases = 0;

beforeAll(async () => {
  mongo = await startMongo();
  client = new MongoClient(mongo.uri);
});

afterAll(async () => {
  await client.close();
  await mongo.close();
});

async function openNew() {
  const name = `store${databases++}`;
  const uri = mongo.uriOf(name);
  return { uri, db: client.db(name), store: await openForTest(uri) };
}

async function failCommits(times: number, data: object) {
  const configure = (mode) =>
    client.db("admin").command({
      configureFailPoint: "failCommand",
      mode,
      data: { failCommands: ["commitTransaction"], ...data },
    });
  await configure({ times });
  onTestFinished(async () => void (await configure("off")));
}

describe("the MongoDB store", () => {
  storeSuite(() => mongo.uriOf(`store${databases++}`));

  it("refuses a newer format", async () => {
    const { uri, db } = await openNew();
    await db.collection("graftway.meta").updateOne({}, { $set: { format: 3 } });
    await expect(openForTest(uri)).rejects.toThrow(/format 3.*Upgrade/);
  });

  it("refuses a standalone server", async () => {
    const standalone = await startMongo({ members: 0 });
    onTestFinished(() => standalone.close());
    await expect(openForTest(standalone.uri)).rejects.toThrow(/needs a replica set/);
  });

  it.each(["s3cret", "s3cret/s3cret", "s3cret@s3cret", "s3cret%"])(
    "keeps the password %s out of its errors",
    async (password) => {
      const error = await openForTest(`mongodb://me:${password}@${mongo.members[0].host}/x`).catch(
        (error) => error,
      );
      expect(error.kind).toMatch(/invalid|unavailable/);
      expect(error.message).not.toContain("s3cret");
    },
  );

  it("reports a commit that took effect, though its reply was an error, as done, once", async () => {
    const { store } = await openNew();
    await failCommits(2, { writeConcernError: { code: 64, errmsg: "waiting for replication timed out" } });
    expect([await increment(store), await count(store)]).toEqual([1, 1]);
  });

  it("runs a commit again whose connection broke before it took effect", async () => {
    const { store } = await openNew();
    await failCommits(3, { closeConnection: true });
    expect([await increment(store), await count(store)]).toEqual([1, 1]);
  });

  it("reports a commit that MongoDB has no room for, and goes on", async () => {
    const { store } = await openNew();
    await failCommits(1, { errorCode: 14031 });
    await expect(increment(store)).rejects.toMatchObject({ kind: "exhausted" });
    expect(await increment(store)).toBe(1);
  });

  it("aborts the commit, and drops the ticket, that a dead gateway left", async () => {
    const { uri, db, store } = await openNew();
    const dead = new MongoClient(uri, { appName: `graftway-store:${db.databaseName}` });
    onTestFinished(() => dead.close());
    const meta = dead.db().collection<{ _id: string }>("graftway.meta");
    const session = dead.startSession();
    // MongoDB itself must not be the one to end it.
    await db.admin().command({ setParameter: 1, transactionLifetimeLimitSeconds: 3600 });
    await meta.insertOne({ _id: "ticket:0000000000000001:100:dead" });
    session.startTransaction();
    await meta.updateOne({ _id: "head" }, { $inc: { count: 1 } }, { session });

    expect(await increment(store)).toBe(1);
    await expect.poll(() => meta.countDocuments()).toBe(1);
  });

  it("fetches many records at once, and again only those that another gateway has changed", async () => {
    const { uri, db, store } = await openNew();
    const other = await openForTest(uri);
    const keys = Array.from({ length: 50 }, (_, i) => `key${i}`);
    await other.transact(async (tx) => keys.forEach((key) => tx.put(ROWS, key, 1)));
    const readAll = () => store.transact((tx) => tx.getMany(ROWS, keys));
    await db.command({ profile: 2 });

    await readAll();
    await readAll();
    await put(other, "key7", 2);
    expect(await readAll()).toEqual(keys.map((key) => (key === "key7" ? 2 : 1)));

    const finds = await db
      .collection("system.profile")
      .find({ "command.find": "graftway.records" })
      .toArray();
    const [fence, note] = [0, 1];
    expect(finds.map(({ nreturned }) => nreturned)).toEqual([fence, 50, note, 1]);
  });

  it("needs no round trip for each of many absent records that lie side by side", async () => {
    const { uri, db, store } = await openNew();
    const other = await openForTest(uri);
    await Promise.all(["a", "b\0", "c"].map((key) => put(other, key, key)));
    await db.command({ profile: 2 });

    const found = await store.transact(async (tx) => {
      for (let i = 0; i < 200; i++)
        await Promise.all([tx.get(ROWS, `b${i}`), tx.range(ROWS, { prefix: `d${i}`, limit: 1 })]);
      for (let i = 0; i < 200; i++) await tx.get(ROWS, `b${i}x`);
      for (let i = 0; i < 200; i++) await tx.range(ROWS, { prefix: `d${i}x`, limit: 1 });
      return [
        await tx.getMany(ROWS, ["a", "b", "b\0", "c"]),
        await tx.range(ROWS, { after: "b5", limit: 9 }),
      ];
    });

    expect(found).toEqual([["a", undefined, "b\0", "c"], [{ key: "c", row: "c" }]]);
    expect(
      await db.collection("system.profile").countDocuments({ "command.find": "graftway.records" }),
    ).toBeLessThan(40);
  });

  it("forgets what it has cached after more commits than it has notes of", async () => {
    const { uri, store } = await openNew();
    const other = await openForTest(uri);
    await put(store, "a", 1);
    await put(other, "a", 2);
    for (let i = 0; i < 64; i++) await increment(other);
    expect(await get(store, "a")).toBe(2);
  });

  it("keeps blobs as GridFS files, and reads them again from the local disk", async () => {
    const { db, store } = await openNew();
    const data = randomBytes(3_000_000);
    await store.blobs.write("one", piecesOf(data));
    const bucket = new GridFSBucket(db, { bucketName: "graftway.blobs" });
    expect((await bytesOf(bucket.openDownloadStreamByName("one"))).equals(data)).toBe(true);

    await bytesOf(store.blobs.read("one", { offset: 0 }));
    await db.collection("graftway.blobs.chunks").deleteMany({});
    expect((await bytesOf(store.blobs.read("one", { offset: 0 }))).equals(data)).toBe(true);
  });

  it("tells followers when contact is lost and regained", async () => {
    const { store } = await openNew();
    const heard = [];
    store.follow({ changed: () => heard.push("changed"), lost: () => heard.push("lost") });
    await increment(store);

    await mongo.kill();
    await expect.poll(() => heard.at(-1)).toBe("lost");
    await mongo.start();
    await expect.poll(() => heard.at(-1)).toBe("changed");
    expect(await increment(store)).toBe(2);
  });
});

describe("the disk cache of blobs", () => {
  it("holds no more than its slots, and drops the least recently used", async () => {
    const cache = new DiskCache(4, 2);
    onTestFinished(() => cache.close());
    await cache.set("a", Buffer.from("aaaa"));
    await cache.set("b", Buffer.from("bbbb"));
    await cache.get("a");
    await cache.set("c", Buffer.from("cc"));

    const found = await Promise.all(["a", "b", "c"].map((key) => cache.get(key)));
    expect(found.map((bytes) => bytes?.toString())).toEqual(["aaaa", undefined, "cc"]);
  });
});

it("goes on committing after a step that the driver never answers", async () => {
  const { store } = await openNew();
  await increment(store);

  // The driver does this when a socket closes just as a command is written, which no test can time.
  const command = vi.spyOn(Collection.prototype, "bulkWrite").mockImplementationOnce(() => {
    vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
    setImmediate(() => vi.advanceTimersByTime(20_000).useRealTimers());
    return new Promise(() => undefined);
  });
  onTestFinished(() => command.mockRestore());

  expect([await increment(store), await increment(store), await count(store)]).toEqual([2, 3, 3]);
  expect(command).toHaveBeenCalledTimes(3);
});
