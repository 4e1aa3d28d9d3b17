import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, it } from "vitest";
import { folderOf } from "../../clients/typescript/fixture.js";
import { all, newFolder } from "../../storage/store/folders.js";
import { runCli } from "../../support/cli.js";
import { testGateway } from "../../support/gateway.js";
import { startMongo } from "../../support/mongo.js";
import { configWithFolder, exportsOf, FILES, fill, gatewayForTest } from "./content.js";

const config = configWithFolder();
const backup = join(folderOf(), "new", "monday");
let mongo, original, lockToken, resumeToken, exported, laterEtag;

async function firstEvents(client, count, options = {}) {
  const events = [];
  for await (const event of client.watch("/", options)) if (events.push(event) === count) return events;
}

beforeAll(async () => {
  [mongo, original] = await Promise.all([startMongo(), testGateway(config)]);
  const { client, address } = original;
  [{ resumeToken }] = await firstEvents(client, 1);
  lockToken = await fill(client);
  exported = await exportsOf(client);

  const run = await runCli(["backup", backup], { server: address });
  if (!/^Backed up \d+ records and 3 blobs/.test(run.stdout)) throw new Error(run.stderr);
  laterEtag = (await client.update("/files", { set: { late: true } })).etag;
});

afterAll(async () => {
  await original?.close();
  await mongo?.close();
});

it("gives equal exports after a backup from LMDB and a restore into MongoDB, and back again", async () => {
  const store = mongo.uriOf("moved");
  const run = await runCli(["restore", backup, "--store", store]);
  expect([run.code, run.stderr]).toEqual([0, ""]);

  const { client } = await gatewayForTest({ ...config, store });
  expect(await exportsOf(client)).toEqual(exported);

  const folder = newFolder();
  await client.backups.create(join(folder, "backup"));
  writeFileSync(join(folder, "graftway.yaml"), "store: ./data");
  const back = await runCli(["restore", join(folder, "backup"), "--config", join(folder, "graftway.yaml")]);
  expect([back.code, back.stderr]).toEqual([0, ""]);

  const onLmdb = await gatewayForTest({ ...config, store: join(folder, "data") });
  expect(await exportsOf(onLmdb.client)).toEqual(exported);
});

it("restores into a gateway that has just started, which serves all of it at once", async () => {
  const sources = { ...config.sources, spare: { connector: "memory" } };
  const projections = [...config.projections, { source: "spare", parent: "/only/here" }];
  const { client, address } = await gatewayForTest({ ...config, sources, projections });
  await client.sequencers.settled();
  expect(await client.find("/derived/prices.csv")).toBeDefined();
  expect(await client.find("/notes")).toBeUndefined();

  const run = await runCli(["restore", backup, "--json"], { server: address });
  expect([run.stderr, run.json]).toMatchObject(["", [{ blobs: 3, warnings: [] }]]);

  for (const [path, bytes] of Object.entries(FILES))
    expect((await client.readBytes(path)).equals(bytes)).toBe(true);
  expect(await client.get("/notes/first")).toEqual(await original.client.get("/notes/first"));
  expect((await client.versions.get("/notes/first", "1.0")).properties["ex:title"]).toBe("Żółw \u2028\n🐢");
  expect((await client.get("/again/a.txt")).properties.reviewed).toBe(true);
  expect((await client.inWorkspace("draft").get("/plan")).properties.step).toBe(1);
  expect((await all(client.list("/only/here"))).map(({ name }) => name)).toEqual(["spare"]);

  const search = `SELECT [jcr:path] FROM [ex:note] AS n WHERE CONTAINS(n.*, 'second')`;
  expect(await client.query(search).toArray()).toHaveLength(1);

  await expect(client.create("/typed", {}, { type: "ex:note" })).rejects.toThrow(/ex:title/);
  await expect(client.create("/notes/new")).rejects.toMatchObject({ reason: "LOCKED" });
  await client.create("/notes/new", {}, { lockTokens: [lockToken] });
});

it("restores under two gateways on MongoDB, and has every watcher start over", async () => {
  const shared = { ...config, store: mongo.uriOf("live") };
  const [one, two] = [await gatewayForTest(shared), await gatewayForTest(shared)];
  await Promise.all([one, two].map(({ client }) => client.sequencers.settled()));
  const watch = two.client.watch("/notes");
  await watch.next();

  await one.client.backups.restore(backup);

  expect((await watch.next()).value.type).toBe("resync");
  expect(await exportsOf(two.client)).toEqual(exported);
  expect(await firstEvents(two.client, 2, { resumeToken })).toMatchObject([
    { type: "ready" },
    { type: "resync" },
  ]);
});

it("never gives out an etag that the original gave out after the backup", async () => {
  const { client } = await gatewayForTest();
  await client.backups.restore(backup);

  const etags = [];
  for (let i = 0; i < 5; i++) etags.push((await client.update("/files", { set: { i } })).etag);
  expect(Math.min(...etags.map((etag) => parseInt(etag, 36)))).toBeGreaterThan(parseInt(laterEtag, 36) + 1e6);
});

it("warns if the restored content is in the way of a configured projection", async () => {
  const { client } = await gatewayForTest({
    sources: { notes: { connector: "memory" } },
    projections: [{ source: "notes" }],
  });

  expect((await client.backups.restore(backup)).warnings).toEqual([expect.stringContaining("/notes")]);
});
