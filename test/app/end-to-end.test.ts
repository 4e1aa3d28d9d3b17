import fs from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { ObjectId, UUID } from "mongodb";
import { expect, it } from "vitest";
import { systemClock } from "../../gateway/base/clock.js";
import {
  all,
  files,
  folderWith,
  kindOf,
  open,
  outcome,
  statusOf,
  text,
  useMongo,
  watching,
} from "../support/setup.js";
import { stubOf } from "../support/stubs.js";

const mongo = useMongo({ members: 0 });

it("lets a client that has only the protos walk a folder and a collection, by path and by key", async () => {
  const root = fileURLToPath(new URL("../../model", import.meta.url));
  const { db, source } = mongo.database();
  const odd = [7, "7", new UUID(), { a: 1 }, "x/y", "..", "", "a[2]"];
  const ids = [...odd, ...Array.from({ length: 100 }, () => new ObjectId())];
  await db.collection("orders").insertMany(ids.map((_id, n) => ({ _id, n })));
  const { stub, call } = stubOf(
    (await open({ disk: files(root, { writable: false }), shop: source })).address,
  );

  async function* walk(path) {
    let pageToken = "";
    do {
      const { nodes = [], nextPageToken } = await call("listChildren", { path, pageSize: 7, pageToken });
      for (const node of nodes) {
        yield node;
        if (node.primaryType === "nt:folder") yield* walk(node.path);
      }
      pageToken = nextPageToken;
    } while (pageToken);
  }

  // A listing shows a mount whose source is still connecting as a placeholder. A get waits for it.
  for (const path of ["/", "/disk", "/shop"]) await call("getNode", { path });

  const nodes = await all(walk("/"));
  for (const node of nodes) {
    expect((await call("getNode", { path: node.path })).node).toEqual(node);
    expect((await call("getNode", { key: node.key })).node).toEqual(node);
    if (node.primaryType !== "nt:file") continue;

    const chunks = await all(stub.readBinary({ key: node.key }));
    const onDisk = fs.readFileSync(join(root, node.path.slice("/disk".length)));
    expect(Buffer.concat(chunks.map(({ data }) => data)).equals(onDisk)).toBe(true);
  }

  const below = (top) => nodes.filter(({ path }) => path.startsWith(top));
  expect(below("/disk/")).toHaveLength(fs.readdirSync(root, { recursive: true }).length);
  expect(
    below("/shop/orders/")
      .map(({ properties }) => Number(properties.n.longValue))
      .sort(),
  ).toEqual([...ids.keys()].sort());
});

it("leaves a standalone MongoDB to its TTL, says so once, and refuses a batch that it cannot make atomic", async () => {
  const { db, source } = mongo.database();
  await db.createCollection("c");
  const { client, logs } = await open({ shop: source });
  const watch = await watching(client, "/shop");

  const batch = ["/shop/c/a", "/shop/c/b"].map((path) => ({ op: "create", path }));
  expect(await outcome(client.commit(batch))).toMatch(/^refused.*allow_partial/);
  await client.commit(batch, { allowPartial: true });

  await watch.hears(["created /shop/c/a", "created /shop/c/b"]);
  expect(await statusOf(client, "shop")).toMatchObject({
    watch: "off",
    watchReason: expect.stringContaining("standalone"),
  });
  expect(logs.filter(({ msg }) => msg.includes("standalone"))).toHaveLength(1);
});

it("serves MongoDB stale and then not at all while it is stopped, the folder as ever, and both once it is back", async () => {
  let skipped = 0;
  const clock = { now: () => Date.now() + skipped, after: systemClock.after };
  const { db, source } = mongo.database({ timeout: "2s", cache: { ttl: "10m", staleIfError: "1h" } });
  await db.collection("c").insertOne({ _id: "a" });
  const { client } = await open({ shop: source, disk: files(folderWith({ a: "a" })) }, { clock });
  const cacheOf = async (path) => (await client.get(path)).cache;
  await expect.poll(() => cacheOf("/shop/c/a")).toBe("hit");

  await mongo.server.stop();
  expect(await cacheOf("/shop/c/a")).toBe("hit");
  skipped += 600_000;
  expect([await cacheOf("/shop/c/a"), await text(client, "/disk/a")]).toEqual(["stale", "a"]);
  skipped += 3_600_000;
  expect(await outcome(client.get("/shop/c/a"))).toMatch(/^unavailable.*"shop"/);
  await expect.poll(async () => (await statusOf(client, "shop")).state).toBe("down");

  await mongo.server.start();
  await expect.poll(() => kindOf(client.get("/shop/c/a"))).toBe("ok");
});
