import fs from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import {
  files,
  folderWith,
  kindOf,
  names,
  open,
  propertiesAt,
  useMongo,
  watching,
} from "../support/setup.js";

const mongo = useMongo();

describe("a commit that the source reports in many pieces is announced once", () => {
  it("for a folder's upload with parents, append, move, and recursive removal", async () => {
    const root = folderWith();
    const { client } = await open({ disk: files(root) });
    const watch = await watching(client, "/disk");
    const story = [];
    let marks = 0;

    // The source has reported a step by the time that it reports a later, outside one.
    async function step(write, ...lines) {
      await write;
      fs.mkdirSync(join(root, `mark${++marks}`));
      story.push(...lines, `created /disk/mark${marks}`);
      await watch.hears(story);
    }

    await step(
      client.write("/disk/a/b/f", "one", { parents: true }),
      "created /disk/a",
      "created /disk/a/b",
      "created /disk/a/b/f",
    );
    await step(client.write("/disk/a/b/f", "two", { append: true }), "updated /disk/a/b/f");
    await step(client.move("/disk/a", "/disk/z"), "moved /disk/a /disk/z");
    await step(client.move("/disk/z/b/f", "/disk/z/f"), "moved /disk/z/b/f /disk/z/f");
    await step(client.remove("/disk/z", { recursive: true }), "removed /disk/z");
  });

  it("for MongoDB's collections and GridFS files", async () => {
    const { db, source } = mongo.database();
    for (const name of ["marks", "fs.files", "fs.chunks"]) await db.createCollection(name);
    const { client } = await open({ db: source });
    const watch = await watching(client, "/db");

    await client.create("/db/c/a", { n: 1 }, { parents: true });
    await client.write("/db/fs/f", "one");
    await client.write("/db/fs/f", "two");
    await client.move("/db/fs/f", "/db/fs/g");
    await client.remove("/db/fs/g");
    await client.remove("/db/c", { recursive: true });
    await db.collection("marks").insertOne({ _id: "end" });

    await watch.hears([
      ...["/db/c", "/db/c/a", "/db/fs/f"].map((path) => `created ${path}`),
      "updated /db/fs/f",
      "moved /db/fs/f /db/fs/g",
      "removed /db/fs/g",
      "removed /db/c",
      "created /db/marks/end",
    ]);
  });
});

it("announces whatever comes from outside into a folder that a commit has just moved", async () => {
  const [root, elsewhere] = [folderWith({ "a/b/f": "" }), folderWith({ old: "" })];
  const { client } = await open({ disk: files(root) });
  const watch = await watching(client, "/disk");

  await client.move("/disk/a", "/disk/z");
  fs.mkdirSync(join(root, "z/new"));
  fs.renameSync(join(elsewhere, "old"), join(root, "z/b/old"));

  const expected = ["created /disk/z/b/old", "created /disk/z/new", "moved /disk/a /disk/z"];
  await expect.poll(() => watch.lines.filter((line) => !line.startsWith("updated")).sort()).toEqual(expected);
});

describe("another gateway on the same store", () => {
  async function twoGateways(sources = {}) {
    const directory = folderWith();
    const [one, two] = [await open(sources, { directory }), await open(sources, { directory })];
    return [one.client, two.client];
  }

  it("hears of commits and mounts, evicts, and shares request ids and resume tokens", async () => {
    const [one, two] = await twoGateways();
    const watch = await watching(two, "/");
    expect(await kindOf(two.get("/a"))).toBe("not-found");

    const written = await one.create("/a", { n: 1 }, { requestId: "id" });
    await one.federation.mount("local", { externalPath: "/a", alias: "b" });
    await watch.hears(["created /a", "created /b"]);

    expect([await names(two, "/"), await propertiesAt(two, "/b")]).toEqual([["a", "b"], { n: 1 }]);
    expect(await two.create("/a", { n: 1 }, { requestId: "id" })).toEqual(written);
    await (await watching(one, "/", { resumeToken: watch.tokens[1] })).hears(["created /b"]);
  });

  it("announces a commit to MongoDB once, whether the source or the store tells it first", async () => {
    const { db, source } = mongo.database();
    await db.createCollection("c");
    const [one, two] = await twoGateways({ db: source });
    const watch = await watching(two, "/db/c");

    const paths = Array.from({ length: 10 }, (_, i) => `/db/c/${i}x`);
    for (const path of paths) await one.create(path);
    await one.create("/last");
    await expect.poll(() => kindOf(two.get("/last"))).toBe("ok");
    await db.collection("c").insertOne({ _id: "end" });

    await expect.poll(() => watch.lines).toContain("created /db/c/end");
    expect(watch.lines.toSorted()).toEqual([...paths, "/db/c/end"].map((path) => `created ${path}`));
  });
});
