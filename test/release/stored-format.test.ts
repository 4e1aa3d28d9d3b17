import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { gunzipSync } from "node:zlib";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import * as graftway from "../../clients/typescript/index.js";
import { FORMAT_VERSION } from "../../gateway/storage/store/format.js";
import { collect, folderOf } from "../clients/typescript/fixture.js";
import { runCli } from "../support/cli.js";
import { testGateway } from "../support/gateway.js";
import { startMongo } from "../support/mongo.js";
import { clockFrom, everyValue, FILES, LONG_TEXT, MADE, siteIn } from "./fixture-site.js";

const root = folderOf();
const mongo = await startMongo();
afterAll(() => mongo.close());

function unpack(fixture: string, name: string, folder: string) {
  const files = readdirSync(join(fixture, name), { recursive: true, encoding: "utf8" });
  for (const file of files.filter((each) => each.endsWith(".gz"))) {
    const target = join(folder, name, file.slice(0, -".gz".length));
    mkdirSync(dirname(target), { recursive: true });
    writeFileSync(target, gunzipSync(readFileSync(join(fixture, name, file))));
  }
  return join(folder, name);
}

async function restore(fixture: string, folder: string, store: string) {
  const { code, stderr } = await runCli(["restore", unpack(fixture, "backup", folder), "--store", store]);
  if (code !== 0) throw new Error(stderr);
  return store;
}

it("has a fixture of the format that is written today", () => {
  expect(existsSync(`test/fixtures/format-${FORMAT_VERSION}/facts.json`)).toBe(true);
});

const FORMS = [
  { form: "a folder", hasHistory: true, load: (fixture, folder) => unpack(fixture, "store", folder) },
  {
    form: "a backup, restored to a folder",
    load: (fixture, folder) => restore(fixture, folder, join(folder, "store")),
  },
  {
    form: "a backup, restored to MongoDB",
    load: (fixture, folder) => restore(fixture, folder, mongo.uriOf(basename(fixture))),
  },
];

describe.each([1, 2].flatMap((format) => FORMS.map((form) => ({ format, ...form }))))(
  "format $format as $form",
  ({ format, form, hasHistory, load }) => {
    const fixture = `test/fixtures/format-${format}`;
    /** What the gateway chose when the fixture was made: keys, etags and tokens. */
    const facts = JSON.parse(readFileSync(`${fixture}/facts.json`, "utf8"));

    let client;
    beforeAll(async () => {
      const directory = join(root, `${form} ${format}`);
      const config = { ...siteIn(directory), store: await load(fixture, directory) };
      const test = await testGateway(config, { directory, clock: clockFrom(MADE + 600_000) });
      client = test.client;
      return test.close;
    });

    const propertiesAt = async (path) => (await client.get(path, { exact: true })).properties;
    const pathsOf = async (sql) => (await client.query(sql).toArray()).map((row) => row["jcr:path"]);

    it("has every type of value, under the same key and etag", async () => {
      expect(await client.get({ key: facts.values.key })).toMatchObject(facts.values);
      expect(await propertiesAt("/values")).toEqual(everyValue(graftway));
      expect(await propertiesAt("/story")).toEqual({ text: LONG_TEXT });
    });

    it("has binaries of every size", async () => {
      for (const [name, bytes] of Object.entries({ ...FILES, "twin.bin": FILES["large.bin"] })) {
        expect((await client.readBytes(`/files/${name}`)).equals(bytes), name).toBe(true);
      }
    });

    it("has same-name siblings in their order", async () => {
      expect((await collect(client.list("/list"))).map(({ properties }) => properties.n)).toEqual([3, 1, 2]);
      expect(await propertiesAt("/list/item[3]")).toEqual({ n: 2 });
    });

    it("takes a batch of new children after the old ones", async () => {
      const numbersIn = async (path) =>
        (await collect(client.list(path))).map(({ properties }) => properties.n);
      const old = format === 1 ? [] : Array.from({ length: 100 }, (_, n) => n).filter((n) => n !== 10);
      await client.commit(
        [100, 101, 102].map((n) => ({ op: "create", path: `/rows/r${n}`, parents: true, properties: { n } })),
      );
      expect(await numbersIn("/rows")).toEqual([...old, 100, 101, 102]);

      await client.commit(
        ["a", "b"].map((name, n) => ({ op: "create", path: `/files/${name}`, properties: { n } })),
      );
      expect(await numbersIn("/files")).toEqual([
        ...Array(Object.keys(FILES).length + 1).fill(undefined),
        0,
        1,
      ]);
    });

    it("has a projection, and a file's extra properties", async () => {
      expect(await client.get("/library/handbook/setup.md")).toMatchObject({
        mixinTypes: ["mix:title"],
        properties: { owner: "ann" },
      });
    });

    it("enforces its types and schemas", async () => {
      expect(await client.types.namespaces()).toContainEqual({ prefix: "car", uri: "urn:cars" });
      expect(await propertiesAt("/beetle")).toMatchObject({ model: "Beetle", rating: 3 });

      await expect(client.update("/beetle", { set: { rating: 6 } })).rejects.toMatchObject({
        reason: "TYPE_VIOLATION",
      });
      await expect(client.types.unregister(["car:Car"])).rejects.toMatchObject({ reason: "TYPE_IN_USE" });
      await expect(client.create("/orders/bad", { total: -1 })).rejects.toMatchObject({
        reason: "SCHEMA_VIOLATION",
      });
    });

    it("knows who refers to what", async () => {
      await expect(client.remove("/beetle")).rejects.toMatchObject({ reason: "STILL_REFERENCED" });
      expect(await collect(client.referrers("/docs/manuals/setup.md"))).toMatchObject([
        { path: "/ann", properties: ["reads"], weak: true },
      ]);
    });

    it("holds its locks, and takes their tokens", async () => {
      expect(await client.locks.get("/list/item")).toMatchObject({ path: "/list", deep: true, owner: "ann" });
      await expect(client.create("/docs/manuals/new")).rejects.toMatchObject({ reason: "LOCKED" });

      for (const token of facts.lockTokens) await client.locks.release(token);
      expect(await client.locks.list()).toEqual([]);
    });

    it("answers queries from its indexes", async () => {
      const large = "SELECT * FROM [nt:base] WHERE total > 100";
      expect(await client.explain(large)).toContain("index on total");
      expect(await pathsOf(large)).toEqual(["/orders/o120"]);

      expect(await pathsOf("SELECT * FROM [car:Car]")).toEqual(["/beetle"]);
      expect(await pathsOf("SELECT * FROM [nt:base] WHERE NAME() = 'ann'")).toEqual(["/ann"]);
      expect(await pathsOf("SELECT * FROM [nt:base] AS n WHERE CONTAINS(n.*, 'tortoise')")).toEqual([
        "/story",
      ]);
      expect(await pathsOf("SELECT * FROM [nt:base] AS n WHERE CONTAINS(n.*, 'hare')")).toEqual(["/late"]);
    });

    it("has a version, and goes on counting from it", async () => {
      expect(await client.versions.list("/site")).toMatchObject([{ name: "1.0", comment: "Launch" }]);
      expect((await client.versions.get("/site", "live", { at: "home" })).properties.title).toBe("First");

      const logo = await collect(client.versions.read("/site", "live", { at: "logo.bin" }));
      expect(Buffer.concat(logo).equals(FILES["small.bin"])).toBe(true);
      expect((await client.versions.checkIn("/site")).name).toBe("1.1");
    });

    it("merges a workspace from the recorded base", async () => {
      expect(await client.workspaces.merge("draft", "/site")).toMatchObject({ updated: 1, conflictCount: 0 });
      expect(await propertiesAt("/site/home")).toEqual({ title: "Third" });
    });

    it("keeps a sequencer's output without making it again", async () => {
      expect(await client.sequencers.settled()).toMatchObject([{ done: 1, failed: 0 }]);
      expect((await client.get("/derived/prices.csv")).etag).toBe(facts.derivedEtag);
      expect(await propertiesAt("/derived/prices.csv/2")).toEqual({ sku: "pan", price: 12 });
    });

    it("answers a repeated commit as it did then", async () => {
      expect(await client.create("/news", {}, { requestId: "fixture-news" })).toEqual(facts.news);
    });

    it(hasHistory ? "replays its history" : "tells a watcher that the history is gone", async () => {
      for await (const event of client.watch("/news", { resumeToken: facts.resumeToken })) {
        if (event.type === "ready") continue;

        expect(event).toMatchObject({ type: hasHistory ? "created" : "resync", path: "/news" });
        break;
      }
    });
  },
);
