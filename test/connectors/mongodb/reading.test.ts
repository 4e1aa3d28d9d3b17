import { beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { Path } from "../../../model/path.js";
import { IDS, READ, STORED } from "./samples.js";
import { at, create, examined, openSource, patch, profile, signal, useMongo } from "./source.js";

const test = useMongo();

describe("documents", () => {
  const names = IDS.map(([, name]) => name);

  beforeAll(async () => {
    const documents = IDS.map(([_id, name]) => ({ _id, name }));
    await test.db.collection("ids").insertMany(documents, { forceServerObjectId: true });
    await test.db.collection("many").insertMany(Array.from({ length: 500 }, (_, _id) => ({ _id })));
  });

  it.each([1, 2, 100])("lists every kind of _id once, in pages of %i", async (limit) => {
    expect((await test.source.names("/ids", limit)).sort()).toEqual(names.toSorted());
  });

  it("gets each by its name, singly and together", async () => {
    const paths = names.map((name) => Path.of("ids", name));
    const singly = await Promise.all(paths.map(test.source.get));

    expect(singly.map((document) => document.properties.name)).toEqual(names);
    expect(await test.source.connector.getMany(paths, signal)).toEqual(singly);
  });

  it("answers a mixed batch in the order asked", async () => {
    const paths = [
      "/many/~3",
      "/ids/none",
      "/ids",
      "/none/a",
      "/ids/7",
      "/many/~3",
      "/ids/7/below",
      "/ids/~double:7",
    ].map(at);
    expect(await test.source.connector.getMany(paths, signal)).toEqual(
      await Promise.all(paths.map(test.source.get)),
    );
  });

  it.each(["~double:7", "~2", "~decimal:3.5", "7[2]"])(
    "finds nothing under the second name %s",
    async (name) => {
      expect(await test.source.get(`/ids/${name}`)).toBeUndefined();
    },
  );

  it("gets one, or a batch, in one round trip", async () => {
    expect(await profile(test.db, () => test.source.get("/many/~7"))).toMatchObject([
      { planSummary: "IDHACK" },
    ]);

    const paths = Array.from({ length: 200 }, (_, i) => at(`/many/~${i}`));
    expect(await profile(test.db, () => test.source.connector.getMany(paths, signal))).toHaveLength(1);
  });

  it("reads only its own documents for a late page", async () => {
    const { next: token } = await test.source.connector.list(at("/many"), { limit: 400 }, signal);
    const entries = await profile(test.db, () =>
      test.source.connector.list(at("/many"), { limit: 10, token }, signal),
    );
    expect(examined(entries)).toBe(11);
  });

  it("bounds a page in bytes", async () => {
    await test.db
      .collection("large")
      .insertMany([1, 2, 3, 4].map((_id) => ({ _id, text: "x".repeat(2_500_000) })));

    expect((await test.source.connector.list(at("/large"), { limit: 100 }, signal)).children).toHaveLength(2);
    expect(await test.source.names("/large")).toEqual(["~1", "~2", "~3", "~4"]);
  });

  it.each(["junk", "after:~07"])("refuses the page token %s", async (token) => {
    await expect(test.source.connector.list(at("/ids"), { limit: 1, token }, signal)).rejects.toMatchObject({
      kind: "invalid",
    });
  });

  it("lists every BSON type without loss", async () => {
    await test.db.collection("types").insertOne({ _id: "all", ...STORED });

    const [{ document }] = await test.source.children("/types");
    expect(document.properties).toEqual({ _id: "all", ...READ });
  });

  it("keeps names exact and pages whole under a collation", async () => {
    const collation = { locale: "en", strength: 2, numericOrdering: true };
    const collection = await test.db.createCollection("collated", { collation });
    await collection.insertMany(["a", "B", "c10", "c9"].map((_id) => ({ _id })));

    expect(await test.source.names("/collated", 1)).toEqual(["a", "B", "c9", "c10"]);
    expect(await test.source.get("/collated/A")).toBeUndefined();
    await expect(test.source.write(patch("/collated/A", { x: 1 }))).rejects.toMatchObject({
      kind: "not-found",
    });
  });
});

describe("databases and collections", () => {
  let all;

  beforeAll(async () => {
    const db = test.client.db("zoo");
    await db.collection("a/b").insertMany([
      { _id: 1, tags: ["x", "y"] },
      { _id: 2, tags: ["z"] },
    ]);
    await db.createCollection("capped", { capped: true, size: 4096 });
    await db.createCollection("series", { timeseries: { timeField: "at" } });
    await db.collection("series").insertMany([1, 2, 3].map((_id) => ({ _id, at: new Date(_id) })));
    await db.createCollection("view", { viewOn: "a/b", pipeline: [{ $set: { seen: true } }] });
    await db.createCollection("unwound", { viewOn: "a/b", pipeline: [{ $unwind: "$tags" }] });
    await db.createCollection("anonymous", { viewOn: "a/b", pipeline: [{ $unset: "_id" }] });

    all = await openSource({ uri: test.mongo.uri });
    return () => all.close();
  });

  it("shows every database but MongoDB's own", async () => {
    expect((await all.names("/", 1)).filter((name) => name !== "shop")).toEqual(["zoo"]);
    for (const path of [
      "/admin",
      "/local/oplog.rs",
      "/absent",
      "/no.dots",
      "/zoo/a$b",
      "/zoo/x..y/1",
      `/zoo/${"n".repeat(300)}`,
    ]) {
      expect(await all.get(path), path).toBeUndefined();
      expect(await all.connector.list(at(path), { limit: 1 }, signal), path).toBeUndefined();
    }
  });

  it("shows only the database in the URI", async () => {
    const source = await openSource({ uri: test.mongo.uriOf("zoo") });
    onTestFinished(source.close);
    expect(await source.names("/")).toContain("capped");
  });

  it("says what each folder is, and hides system collections", async () => {
    const kinds = (await all.children("/zoo", 2)).map(
      ({ name, document }) => `${name} ${document.properties["mongo:kind"]}`,
    );

    expect(kinds).toEqual([
      "anonymous view",
      "capped collection",
      "series timeseries",
      "unwound view",
      "view view",
      "~string:a%2Fb collection",
    ]);
    expect(await all.get("/zoo/system.views")).toBeUndefined();
  });

  it.each(["view", "series"])("reads a %s, and refuses to write it", async (name) => {
    expect((await all.names(`/zoo/${name}`, 1)).slice(0, 2)).toEqual(["~1", "~2"]);
    expect((await all.get(`/zoo/${name}/~2`)).properties._id).toBe(2);
    await expect(all.write(patch(`/zoo/${name}/~2`, { x: 1 }))).rejects.toMatchObject({
      kind: "refused",
      message: expect.stringContaining("read-only"),
    });
  });

  it.each(["unwound", "anonymous"])(
    "refuses to list the view %s, whose rows cannot be named",
    async (name) => {
      await expect(all.names(`/zoo/${name}`, 1)).rejects.toMatchObject({
        kind: "refused",
        message: expect.stringContaining("_id"),
      });
    },
  );

  it("writes a capped collection, though not in a transaction", async () => {
    const [{ version }] = await all.write(create("/zoo/capped/a", { n: 1 }));
    await all.write(patch("/zoo/capped/a", { n: 2 }, { version }));

    expect((await all.get("/zoo/capped/a")).properties.n).toBe(2);
    expect(await all.connector.isAtomic([create("/zoo/capped/b"), create("/zoo/capped/c")])).toBe(false);
  });
});
