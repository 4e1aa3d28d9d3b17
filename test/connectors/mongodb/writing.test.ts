import { Double, Int32, Long } from "mongodb";
import { beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { serialize } from "../../../connectors/mongodb/bson/write.js";
import { Binary } from "../../../model/binary.js";
import { Path } from "../../../model/path.js";
import { decimal, double, nameValue, pathValue, reference, tagged, uri } from "../../../model/scalar.js";
import { IDS, READ, STORED } from "./samples.js";
import { at, create, failCommand, move, openSource, patch, profile, remove, useMongo } from "./source.js";

describe.each([
  ["a replica set", 1],
  ["a standalone", 0],
])("writing to %s", (_, members) => {
  const test = useMongo(members);
  const insert = (document) => test.db.collection("docs").insertOne(document);
  const bytesOf = (_id) => test.db.collection("docs").findOne({ _id }, { raw: true });
  const bytesFor = (document) => serialize(new Map(Object.entries(document)));
  const versionOf = async (path) => (await test.source.get(path)).version;
  const failure = (...operations) => test.source.write(...operations).catch((error) => error);

  beforeAll(async () => {
    await test.db.createCollection("docs");
  });

  it("changes no byte when every value is written back", async () => {
    await insert({ _id: "same", ...STORED });
    const before = await bytesOf("same");
    const { properties, version } = await test.source.get("/docs/same");

    await test.source.write(patch("/docs/same", properties, { version }));
    expect(await bytesOf("same")).toEqual(before);
  });

  it("keeps other fields, their types and their order", async () => {
    await insert({ _id: "keep", z: 1, gone: 1, ...STORED });
    await test.source.write(patch("/docs/keep", { y: "new", b: "newer", z: "set" }, { unset: ["gone"] }));
    expect(await bytesOf("keep")).toEqual(
      bytesFor({ _id: "keep", z: "set", ...STORED, y: "new", b: "newer" }),
    );
  });

  it("keeps an integer's width where it fits, and makes a new one 64 bits wide", async () => {
    await insert({ _id: "wide", a: 1, b: 1, c: { d: [1] }, e: Long.ONE, f: 5 });
    await test.source.write(
      patch("/docs/wide", { a: 2, b: 2 ** 31, c: { n: 1, d: [2, 3] }, e: 2, f: double(5), g: 1 }),
    );

    const c = { d: [new Int32(2), new Int32(3)], n: 1n };
    expect(await bytesOf("wide")).toEqual(
      bytesFor({ _id: "wide", a: 2, b: 2n ** 31n, c, e: 2n, f: new Double(5), g: 1n }),
    );
  });

  it("creates every type of value and of _id", async () => {
    await test.source.write(create("/made"), ...IDS.map(([, name]) => create(Path.of("made", name), READ)));

    const children = await test.source.children("/made");
    expect(children.map(({ name }) => name).sort()).toEqual(IDS.map(([, name]) => name).sort());
    expect(children[0].document.properties).toMatchObject(READ);
  });

  it("treats names and values as data", async () => {
    await insert({ _id: "data", a: { b: 2 }, x: "secret" });
    const set = { "a.b": 1, $p: 2, "": 3, operator: { $ne: null }, path: "$x" };

    await test.source.write(patch("/docs/data", set, { version: await versionOf("/docs/data") }));
    expect((await test.source.get("/docs/data")).properties).toEqual({
      _id: "data",
      a: { b: 2 },
      x: "secret",
      ...set,
    });

    await test.source.write(
      patch("/docs/data", {}, { unset: ["a.b", "$x"], version: await versionOf("/docs/data") }),
    );
    expect(Object.keys((await test.source.get("/docs/data")).properties)).toEqual([
      "_id",
      "a",
      "x",
      "$p",
      "",
      "operator",
      "path",
    ]);
  });

  it.each([
    reference("a:1"),
    nameValue("n"),
    pathValue("/p"),
    uri("a:b"),
    tagged("inet", "::1"),
    tagged("objectId", "zz"),
    decimal("1".repeat(40)),
  ])("refuses the $type $text, which would not read back as itself", async (value) => {
    expect(await failure(create("/docs/odd", { list: [{ value }] }))).toMatchObject({
      kind: "refused",
      message: expect.stringContaining('"list" cannot be stored'),
    });
  });

  it("takes a copy's _id from its name, and never changes an _id", async () => {
    await test.source.write(create("/docs/copy", { _id: "original" }));
    expect((await test.source.get("/docs/copy")).properties).toEqual({ _id: "copy" });
    expect(await failure(patch("/docs/copy", { _id: "other" }))).toMatchObject({ kind: "refused" });
  });

  it.each([patch, remove, move])(
    "notices an outside write between the version check and the write: %#",
    async (operation) => {
      const _id = `race-${operation.name}`;
      const path = `/docs/${_id}`;
      await insert({ _id, n: 1 });
      const version = await versionOf(path);
      const change = {
        patch: patch(path, { n: 2 }),
        remove: remove(path),
        move: move(path, `${path}-moved`),
      }[operation.name];

      const { count } = await failCommand(
        test.client,
        ["update", "delete"],
        { blockConnection: true, blockTimeMS: 100 },
        "alwaysOn",
      );
      onTestFinished(() => failCommand(test.client, [], {}, "off"));
      const written = failure({ ...change, version });
      await test.client
        .db("admin")
        .command({ waitForFailPoint: "failCommand", timesEntered: count + 1, maxTimeMS: 20_000 });
      const { matchedCount } = await test.db.collection("docs").updateOne({ _id, n: 1 }, { $set: { n: 9 } });

      // On a slow machine the outside write may come second. Both must never win.
      expect((await written).kind).toBe(matchedCount === 1 ? "conflict" : undefined);
      if (matchedCount === 1)
        expect(
          await test.db
            .collection("docs")
            .find({ _id: { $regex: `^${_id}` } })
            .toArray(),
        ).toEqual([{ _id, n: 9 }]);
    },
  );

  it("ends at the exact total when clients add one with a version", async () => {
    await insert({ _id: "count", n: 0 });
    async function addOne() {
      for (;;) {
        const { properties, version } = await test.source.get("/docs/count");
        const outcome = await failure(patch("/docs/count", { n: properties.n + 1 }, { version }));
        if (outcome.kind !== "conflict") return;
      }
    }

    await Promise.all(Array.from({ length: 12 }, addOne));
    expect((await test.source.get("/docs/count")).properties.n).toBe(12);
  });

  it("moves a document to another collection with its types", async () => {
    await insert({ _id: "leaving", ...STORED });
    await test.source.write(create("/archive"));
    await test.source.write(move("/docs/leaving", "/archive/~1"));

    expect(await bytesOf("leaving")).toBeNull();
    expect(await test.db.collection("archive").findOne({}, { raw: true })).toEqual(
      bytesFor({ _id: 1n, ...STORED }),
    );
  });

  it("asks for every write to be on a majority's journal, whatever the URI says", async () => {
    const source = await openSource({
      uri: `mongodb://${test.mongo.members[0].host}/shop?w=1&journal=false`,
    });
    onTestFinished(source.close);

    const entries = await profile(test.db, () => source.write(create("/docs/durable")));
    expect(entries.find(({ op }) => op === "insert").command.writeConcern).toMatchObject({
      w: "majority",
      j: true,
    });
  });

  it("says truthfully which batches are atomic", async () => {
    const { isAtomic } = test.source.connector;
    const batch = [create("/fresh"), create("/fresh/a"), create("/docs/twice"), create("/docs/twice")];

    expect(await isAtomic(batch)).toBe(members > 0);
    expect(await isAtomic([move("/docs/a", "/docs/b")])).toBe(members > 0);
    expect(await isAtomic([patch("/docs/a", {})])).toBe(true);
    expect(await isAtomic([create("/docs/a"), remove("/docs")])).toBe(false);
    expect(await isAtomic([create("/fs"), create("/fs/a")])).toBe(false);

    expect(await failure(...batch)).toMatchObject({ kind: "already-exists" });
    expect((await test.source.get("/fresh")) === undefined).toBe(members > 0);
  });

  it("creates, renames and removes databases and collections", async () => {
    const all = await openSource({ uri: test.mongo.uri });
    onTestFinished(all.close);

    await all.write(create("/empty"));
    expect(await all.names("/empty")).toEqual([]);

    await all.write(create("/new"), create("/new/a"), create("/new/a/1"));
    await all.write(move("/new/a", "/empty/b"));
    expect([await all.names("/new"), await all.names("/empty/b")]).toEqual([[], ["1"]]);

    await all.write(remove("/empty/b"), remove("/new"));
    expect([await all.names("/empty"), await all.get("/new")]).toEqual([[], undefined]);
  });

  it("names the cause when MongoDB turns a write down", async () => {
    const strict = await test.db.createCollection("strict", { validator: { n: { $gte: 0 } } });
    await strict.createIndex({ n: 1 }, { unique: true });
    await test.source.write(create("/strict/a", { n: 1 }));

    expect(await failure(create("/strict/b", { n: -1 }))).toMatchObject({ kind: "invalid" });
    expect(await failure(create("/strict/b", { n: 1 }))).toMatchObject({
      kind: "already-exists",
      message: expect.stringContaining("n_1"),
    });
    expect(await failure(create("/absent/a"))).toMatchObject({ kind: "not-found" });
    expect(await failure(create("/strict/a/b"))).toMatchObject({ kind: "refused" });
    expect(await failure(create("/system.x"))).toMatchObject({ kind: "refused" });
    expect(await failure(create("/strict/~07"))).toMatchObject({ kind: "invalid" });
    expect(await failure(create("/strict/f", {}, { type: "nt:file" }))).toMatchObject({ kind: "refused" });
  });

  it("refuses a document over 16 MiB, however it gets there", async () => {
    const half = Buffer.alloc(9 * 2 ** 20);
    const upload = new Binary({
      open: async function* () {
        for (;;) yield half;
      },
    });
    await insert({ _id: "half", half });

    expect(await failure(create("/docs/huge", { upload }))).toMatchObject({ kind: "exhausted" });
    expect(await failure(create("/docs/huge", { text: "x".repeat(2 ** 24) }))).toMatchObject({
      kind: "exhausted",
    });
    expect(await failure(patch("/docs/half", { more: new Binary({ data: half }) }))).toMatchObject({
      kind: "exhausted",
    });
  });

  it("checks the version of a large document, or says why it cannot", async () => {
    const text = "x".repeat(9 * 2 ** 20);
    await insert({ _id: "large", text });
    await test.source.write(patch("/docs/large", { n: 1 }, { version: await versionOf("/docs/large") }));

    const outcome = await failure(
      patch("/docs/large", { text }, { version: await versionOf("/docs/large") }),
    );
    expect(outcome.kind).toBe(members > 0 ? undefined : "exhausted");
  });

  it("holds any property on a document but no mixins, and nothing on a folder", async () => {
    const asked = ["owner", "a.b", "jcr:mixinTypes"];
    expect(await test.source.connector.holds(at("/docs/new"), asked)).toEqual(["owner", "a.b"]);
    expect(await test.source.connector.holds(at("/docs"), asked)).toEqual([]);
  });
});
