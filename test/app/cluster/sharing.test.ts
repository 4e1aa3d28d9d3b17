import { randomBytes } from "node:crypto";
import { chmodSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { MongoClient } from "mongodb";
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { connect as connectStore } from "../../../gateway/storage/store/mongodb/database.js";
import { folderOf } from "../../clients/typescript/fixture.js";
import { startRelay } from "../../clients/typescript/relay.js";
import { all } from "../../storage/store/folders.js";
import { testGateway } from "../../support/gateway.js";
import { startMongo } from "../../support/mongo.js";

const root = folderOf({ "a.txt": "a", "b.txt": "b" });
const tools = folderOf({
  key: randomBytes(48).toString("base64"),
  // Notes each run beside itself.
  "noting.mjs": `
    import { appendFileSync } from "node:fs";
    import { defineSequencer } from "${new URL("../../../dist/connectors/sdk/index.js", import.meta.url)}";
    export default defineSequencer({
      name: "noting",
      sequence() {
        appendFileSync(new URL("runs", import.meta.url), "run\\n");
        return { properties: { done: true } };
      },
    });`,
});

// Nothing but the other gateway's commits can make these caches let go.
const docs = { connector: "filesystem", options: { root }, writable: true, watch: false };
const cache = { ttl: "forever", negativeTtl: "forever" };
const config = {
  sources: { docs: { ...docs, cache }, plain: { ...docs, cache, extraProperties: false } },
  projections: [{ source: "docs" }, { source: "plain" }],
  sequencers: [{ sequencer: join(tools, "noting.mjs"), input: "/inbox/*", output: "/derived" }],
};

let mongo, gateways, one, two;
const storeAt = (host, password = "hunter2") =>
  `mongodb://gateway:${password}@${host}/shared?directConnection=true`;

beforeAll(async () => {
  chmodSync(join(tools, "key"), 0o600);
  mongo = await startMongo({ args: [`--keyFile=${join(tools, "key")}`] });
  const { host } = mongo.members[0];

  const [anonymous, admin] = [new MongoClient(mongo.uri), new MongoClient(`mongodb://root:hunter2@${host}`)];
  await anonymous.db("admin").command({ createUser: "root", pwd: "hunter2", roles: ["root"] });
  await admin.db("shared").command({ createUser: "gateway", pwd: "hunter2", roles: ["readWrite"] });
  await Promise.all([anonymous.close(), admin.close()]);

  gateways = await Promise.all([0, 1].map(() => testGateway({ ...config, store: storeAt(host) })));
  [one, two] = gateways.map(({ client }) => client);
});

afterAll(async () => {
  await Promise.all((gateways ?? []).map(({ close }) => close()));
  await mongo?.close();
});

describe("two gateways on one MongoDB store, as a user with readWrite on its database", () => {
  it("read each other's commits, though they cache for ever", async () => {
    expect(await two.find("/page")).toBeUndefined();
    await one.create("/page", { n: 1 });
    await expect.poll(() => two.find("/page")).toBeDefined();

    const bytes = randomBytes(600_000);
    await one.write("/page", bytes, { property: "body" });
    await expect.poll(async () => (await two.get("/page")).properties.body).toBeDefined();
    expect((await two.readBytes("/page", { property: "body" })).equals(bytes)).toBe(true);
  });

  it("never miss an acknowledged commit in a read with a maxAge of 0, or in an etag check", async () => {
    await one.create("/fresh");
    for (let n = 0; n < 10; n++) {
      const { etag } = await two.get("/fresh", { maxAge: 0 });
      await one.update("/fresh", { set: { n } });
      expect((await two.get("/fresh", { maxAge: 0 })).properties.n).toBe(n);
      await expect(two.update("/fresh", { set: { n }, etag })).rejects.toMatchObject({ kind: "conflict" });
    }
  });

  it("apply a commit once that is sent to both", async () => {
    const send = (client) => client.create("/once", {}, { requestId: "same", sibling: true });
    const [first, second] = await Promise.all([send(one), send(two)]);

    expect(second).toEqual(first);
    expect(await one.find("/once[2]", { maxAge: 0 })).toBeUndefined();
  });

  it("share writes to a source, and its extra properties", async () => {
    await two.get("/docs/a.txt");
    await one.write("/docs/a.txt", "longer");
    await one.update("/docs/a.txt", { set: { reviewed: true } });

    await expect
      .poll(async () => (await two.get("/docs/a.txt")).properties)
      .toMatchObject({ reviewed: true, "jcr:data": { size: 6 } });
  });

  it("share projections", async () => {
    await one.federation.mount("docs", { parent: "/team", alias: "papers" });
    await expect.poll(() => two.find("/team/papers/a.txt")).toBeDefined();

    await two.federation.unmount("/team/papers");
    await expect.poll(() => one.find("/team/papers/a.txt")).toBeUndefined();
  });

  it("enforce each other's types and locks at once", async () => {
    await one.types.register("[note] - title (string) mandatory");
    await expect(two.create("/note", {}, { type: "note" })).rejects.toThrow(/title/);
    await two.create("/note", { title: "a" }, { type: "note" });

    const { token } = await one.locks.acquire("/note");
    await expect(two.remove("/note")).rejects.toMatchObject({ reason: "LOCKED" });
    await two.remove("/note", { lockTokens: [token] });
  });

  it("share versions", async () => {
    await one.create("/draft", { n: 1 });
    await two.versions.checkIn("/draft");
    await one.update("/draft", { set: { n: 2 } });

    expect((await one.versions.get("/draft", "1.0")).properties.n).toBe(1);
  });

  it("resume each other's watches, missing and repeating nothing", async () => {
    await one.create("/watched");
    const watch = one.watch("/watched");
    await watch.next();
    await one.create("/watched/a");
    const { resumeToken } = (await watch.next()).value;
    await watch.return();

    await one.create("/watched/b");
    await two.create("/watched/c");
    const events = [];
    for await (const { type, path } of two.watch("/watched", { resumeToken }))
      if (events.push(`${type} ${path}`) === 3) break;
    expect(events).toEqual(["ready /watched", "created /watched/b", "created /watched/c"]);
  });

  it("sequence each file once between them", async () => {
    for (const name of ["a", "b", "c"]) await one.write(`/inbox/${name}`, name, { parents: true });
    await expect.poll(() => all(two.list("/derived")), { timeout: 60_000 }).toHaveLength(3);
    await Promise.all([one.sequencers.settled(), two.sequencers.settled()]);

    expect(readFileSync(join(tools, "runs"), "utf8")).toBe("run\n".repeat(3));
  });

  it("set the cache aside while one cannot hear the store, and catch up afterwards", async () => {
    const relay = await startRelay(mongo.members[0].host);
    const store = storeAt(relay.address);
    const { client, gateway, close } = await testGateway({
      ...config,
      store,
      http: "127.0.0.1:0",
    });
    onTestFinished(close);
    const readiness = async () => (await fetch(`http://${gateway.httpAddress}/readyz`)).status;
    const size = async () => (await client.get("/plain/b.txt")).properties["jcr:data"].size;
    expect([await size(), await client.find("/meanwhile")]).toEqual([1, undefined]);

    relay.mode = "down";
    relay.cut();
    await expect.poll(readiness).toBe(503);
    await one.write("/plain/b.txt", "longer");
    await one.create("/meanwhile");
    expect(await size()).toBe(6);

    relay.mode = "open";
    await expect.poll(readiness).toBe(200);
    expect([await size(), (await client.get("/meanwhile")).name]).toEqual([6, "meanwhile"]);
  });
});

describe("a store's URI", () => {
  it("cannot make commits less durable", async () => {
    const { db } = await connectStore(`${storeAt(mongo.members[0].host)}&w=1&journal=false`);
    onTestFinished(() => db.client.close());

    expect(db.writeConcern).toMatchObject({ w: "majority", journal: true });
  });

  it("with a wrong password is refused, without showing it", async () => {
    const failure = await connectStore(storeAt(mongo.members[0].host, "swordfish")).catch((error) => error);

    expect(failure.message).toMatch(/Authentication failed/);
    expect(failure.message).not.toContain("swordfish");
  });
});
