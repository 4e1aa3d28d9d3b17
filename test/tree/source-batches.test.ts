import fs from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { GraftwayError } from "../../model/error.js";
import { failCommand, profile } from "../connectors/mongodb/source.js";
import { all, files, folderWith, kindOf, names, open, plugin, useMongo, watching } from "../support/setup.js";

const range = (count) => Array.from({ length: count }, (_, i) => i);
const kindsOf = (outcomes) => outcomes.map((it) => (it instanceof GraftwayError ? it.kind : "ok"));

describe.each([
  ["a replica set", 1],
  ["a standalone", 0],
])("a commit to %s", (_, members) => {
  const mongo = useMongo({ members });
  const allowPartial = members === 0;

  async function openShop(documents = []) {
    const { db, source } = mongo.database();
    for (const name of ["a", "b", "marks"]) await db.createCollection(name);
    for (const document of documents) await db.collection("a").insertOne(document);
    return { db, ...(await open({ db: source })) };
  }

  /** A fail point that does nothing still counts the connector's commands. */
  async function commandsFor(work) {
    const counted = ["find", "insert", "update", "delete", "findAndModify", "listCollections"];
    const { count } = await failCommand(
      mongo.driver,
      counted,
      { blockConnection: true, blockTimeMS: 0 },
      "alwaysOn",
    );
    await work();
    return (await failCommand(mongo.driver, [], {}, "off")).count - count;
  }

  const create = (path, properties = {}) => ({ op: "create", path, properties });
  const update = (path, more = {}) => ({ op: "update", path, increment: { n: 1 }, ...more });
  const remove = (path) => ({ op: "remove", path });

  it("takes a handful of commands for hundreds of documents, and gives the etags that a read does", async () => {
    const { client } = await openShop();
    // The source's watch asks the catalog when it starts.
    await watching(client, "/db/marks");

    const paths = ["a", "b"].flatMap((name) => range(200).map((i) => `/db/${name}/n${i}`));
    const mix = paths.map((path, i) => [update(path), remove(path), create(`${path}-new`)][i % 3]);
    // A standalone keeps the order of its writes, so there each change of kind is a command.
    if (allowPartial) mix.sort((a, b) => a.op.localeCompare(b.op));
    const left = paths.map((path, i) => (i % 3 === 1 ? `${paths[i + 1]}-new` : path));

    const counts = [];
    for (const operations of [
      paths.map((it) => create(it)),
      paths.map((it) => update(it)),
      mix,
      left.map(remove),
    ]) {
      let written;
      counts.push(
        await commandsFor(async () => (written = await client.commit(operations, { allowPartial }))),
      );

      const read = await client.getMany(
        operations.map(({ path }) => path),
        { maxAge: 0 },
      );
      expect(written.map(({ etag }) => etag)).toEqual(read.map(({ etag = "" }) => etag));
    }

    // Eight for each collection at most, and two that the server makes itself for a session's first transaction.
    expect(Math.min(...counts)).toBeGreaterThan(0);
    expect(Math.max(...counts)).toBeLessThanOrEqual(18);
  });

  it("gives each operation of a partial commit its own outcome, also when it is repeated", async () => {
    const { client, db } = await openShop([
      { _id: "old", u: 1 },
      { _id: "n", n: 0 },
    ]);
    await db.collection("a").createIndex({ u: 1 }, { unique: true, sparse: true });
    const watch = await watching(client, "/db/a");

    const steps = [
      [create("/db/a/p"), "ok"],
      [create("/db/a/old"), "already-exists"],
      [create("/db/a/q", { u: 2 }), "ok"],
      [create("/db/a/r", { u: 2 }), "already-exists"],
      [update("/db/a/absent"), "not-found"],
      [create("/db/a/s"), "ok"],
      [update("/db/a/n", { etag: "stale" }), "conflict"],
      [update("/db/a/n"), "ok"],
      [update("/db/a/n"), "ok"],
      [{ ...create("/db/a/typed"), type: "nt:folder" }, "refused"],
      [remove("/db/a/old"), "ok"],
      [create("/db/a/t", { u: 1 }), "ok"],
    ];
    const commit = () =>
      client.commit(
        steps.map(([it]) => it),
        { allowPartial: true, requestId: "once" },
      );

    const outcomes = await commit();
    expect(kindsOf(outcomes)).toEqual(steps.map(([, kind]) => kind));
    expect(outcomes[3].message).toContain("/a/r");
    expect(outcomes[3].metadata).not.toHaveProperty("applied");
    await expect
      .poll(() => watch.lines.filter((line) => !line.startsWith("resync")))
      .toEqual([
        "created /db/a/p",
        "created /db/a/q",
        "created /db/a/s",
        "updated /db/a/n",
        "updated /db/a/n",
        "removed /db/a/old",
        "created /db/a/t",
      ]);

    const stored = (list) => list.filter((_, i) => steps[i][1] === "ok");
    expect(stored(await commit())).toEqual(stored(outcomes));
    expect((await client.get("/db/a/n")).properties.n).toBe(2);
  });

  it.each([
    ["a text index", { t: "text" }, { t: "a", language: "klingon" }],
    ["a hashed index", { h: "hashed" }, { h: [1] }],
  ])("fails only that operation of a partial commit which %s turns down", async (_name, index, bad) => {
    const { client, db } = await openShop();
    await db.collection("a").createIndex(index);
    const options = { allowPartial: true };

    const creates = [{}, {}, bad, {}].map((properties, i) => create(`/db/a/n${i}`, properties));
    const created = await client.commit(creates, options);
    expect(kindsOf(created)).toEqual(["ok", "ok", "unavailable", "ok"]);
    expect(created[2].metadata).not.toHaveProperty("applied");

    const updates = [update("/db/a/n0"), update("/db/a/n1", { set: bad }), update("/db/a/n3")];
    expect(kindsOf(await client.commit(updates, options))).toEqual(["ok", "unavailable", "ok"]);
    expect(await db.collection("a").find().sort("_id").toArray()).toEqual([
      { _id: "n0", n: 1 },
      { _id: "n1" },
      { _id: "n3", n: 1 },
    ]);
  });

  if (members === 0) return;

  it("is announced once without a read, and hides no outside change after it", async () => {
    const { client, db } = await openShop();
    const watch = await watching(client, "/db");
    const paths = range(50).map((i) => `/db/a/n${i}`);

    const entries = await profile(db, async () => {
      await client.create("/db/b/single");
      await client.commit(paths.map((path) => create(path, { n: 1 })));
      // MongoDB reports nothing for an update that changes nothing.
      await client.update(paths[0], { set: { n: 1 } });
      await db.collection("marks").insertOne({ _id: "end" });
      await expect.poll(() => watch.lines.at(-1)).toBe("created /db/marks/end");
    });
    // One read for each dry run, and one for the version check of the update.
    expect(entries.filter(({ command }) => command.find).length).toBe(4);
    expect(watch.lines).toHaveLength(53);

    await db.collection("a").updateOne({ _id: "n0" }, { $set: { n: 2 } });
    await expect.poll(() => watch.lines.at(-1)).toBe("updated /db/a/n0");
  });
});

describe("a commit to a folder", () => {
  it("lets an operation see, through a link, what the one before it wrote", async () => {
    const root = folderWith({ "real/old": "" });
    fs.symlinkSync("real", join(root, "link"));
    const { client } = await open({ disk: files(root) });

    const operations = [
      { op: "create", path: "/disk/real/new" },
      { op: "remove", path: "/disk/link/new" },
      { op: "remove", path: "/disk/real/old" },
      { op: "create", path: "/disk/link/old" },
    ];
    expect(kindsOf(await client.commit(operations, { allowPartial: true }))).toEqual([
      "ok",
      "ok",
      "ok",
      "ok",
    ]);
  });

  it("keeps the extra properties of the creates before one that fails, and goes on", async () => {
    const root = folderWith();
    const { client } = await open({ disk: files(root, { options: { root, exclude: ["*.tmp"] } }) });
    const wanted = range(40).map((i) => (i === 17 ? "x.tmp" : `n${i}`));
    const creates = wanted.map((name) => ({
      op: "create",
      path: `/disk/${name}`,
      properties: { owner: name },
    }));

    const outcomes = await client.commit(creates, { allowPartial: true });
    expect(kindsOf(outcomes)).toEqual(wanted.map((name) => (name === "x.tmp" ? "refused" : "ok")));

    const nodes = await all(client.list("/disk"));
    expect(nodes.map(({ properties }) => properties.owner)).toEqual(fs.readdirSync(root).sort());
    expect(nodes.map(({ etag }) => etag).sort()).toEqual(outcomes.flatMap(({ etag }) => etag ?? []).sort());
    expect(fs.existsSync(join(root, "x.tmp"))).toBe(false);
  });
});

describe("a commit to a plugin", () => {
  async function openCounting(more) {
    const [stored, calls] = [new Map([["/", {}]]), []];
    const counted = (name, method) => (argument) => (calls.push(name), method(argument));
    const find = (path) => stored.get(String(path));
    function write(operations) {
      for (const { path, properties } of operations) {
        if (path.name === "bad") throw new GraftwayError("refused", "Not this one.");
        stored.set(String(path), { properties });
      }
    }
    const connector = {
      get: counted("get", find),
      getMany: counted("getMany", (paths) => paths.map(find)),
      list: () => [...stored.keys()].slice(1).map((path) => path.slice(1)),
      write: counted("write", write),
      ...more,
    };
    const { client } = await open({ p: plugin(connector, { writable: true }) });
    await client.get("/p");
    calls.length = 0;
    return { client, calls };
  }
  const creates = (list) => list.map((name) => ({ op: "create", path: `/p/${name}` }));

  it("reads once before the write, and once after it if the plugin gives no results", async () => {
    const { client, calls } = await openCounting({ isAtomic: () => true });

    await client.commit(creates(range(200)));
    expect(calls).toEqual(["getMany", "write", "getMany"]);
  });

  it("blames the operation whose own read fails, not the first", async () => {
    const get = (path) => {
      if (path.name === "broken") throw new GraftwayError("invalid", "Unreadable.");
      return path.isRoot ? {} : undefined;
    };
    const { client } = await openCounting({ get, getMany: (paths) => paths.map(get), isAtomic: () => true });

    expect(await kindOf(client.commit([{ op: "remove", path: "/p/absent" }, ...creates(["broken"])]))).toBe(
      "not-found",
    );
    expect(await kindOf(client.commit(creates(["fine", "broken"])))).toBe("invalid");
  });

  it("goes one by one if a failure would not say what was stored", async () => {
    const { client } = await openCounting({});

    const outcomes = await client.commit(creates(["a", "bad", "c"]), { allowPartial: true });
    expect([kindsOf(outcomes), await names(client, "/p")]).toEqual([
      ["ok", "refused", "ok"],
      ["a", "c"],
    ]);
  });
});
